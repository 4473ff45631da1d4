"""What to say when an optional package is missing."""


def how_to_install(extra: str) -> str:
    return f'Install it with: pip install "epiloom[{extra}]"'
