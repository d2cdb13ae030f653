from ..model import Model

MODELS: tuple[type[Model], ...] = ()
