"""Annual predation by age, for any model that has numbers at age: suitability, diets and M2."""
