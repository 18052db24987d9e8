"""What must hold in every model and under every option. To add either, see `cases.py`."""
