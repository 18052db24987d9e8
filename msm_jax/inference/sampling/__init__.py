"""The posterior, by NUTS or SIR."""
