"""The comparison figures: `panels` draws into axes, `figures` arranges them, `style` saves."""
