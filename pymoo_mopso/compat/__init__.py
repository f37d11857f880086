"""All knowledge of what earlier releases have stored. Each module upgrades it to today's format."""

__all__: list[str] = []
