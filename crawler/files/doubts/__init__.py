"""The third step: refusing what was read one way and may have been meant another."""
