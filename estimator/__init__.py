"""The mathematics. It asks for graph facts and is told them; it knows no HTTP, SQL or clock."""
