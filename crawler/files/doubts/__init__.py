"""The third step: pointing out what was read one way and may have been meant another."""
