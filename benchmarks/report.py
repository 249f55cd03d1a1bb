def show(what: str, value: float, unit: str = "") -> None:
    print(f"{what}: {value:,.2f} {unit}".rstrip(), flush=True)
