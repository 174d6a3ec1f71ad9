"""What is the local error? Expansions over coloured trees."""
