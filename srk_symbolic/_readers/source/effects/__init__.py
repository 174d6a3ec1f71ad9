"""What a statement that is not followed may change."""
