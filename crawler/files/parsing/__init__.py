"""The first step: from bytes to rows of cells."""
