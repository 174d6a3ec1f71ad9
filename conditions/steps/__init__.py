"""What does one step do? A step as data, for any number of noises."""
