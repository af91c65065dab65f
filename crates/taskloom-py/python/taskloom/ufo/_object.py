"""Properties, in the ways that PyGObject offers them."""

import abc
from typing import Any


class Object(abc.ABC):
    """Something with named properties. Underscores and dashes in a name are alike."""

    @property
    def props(self) -> "Props":
        """The properties as attributes."""
        return Props(self)

    @abc.abstractmethod
    def get_property(self, name: str) -> Any:
        """Return the value of a property."""

    @abc.abstractmethod
    def set_property(self, name: str, value: Any) -> None:
        """Set a property."""

    def get_properties(self, *names: str) -> tuple[Any, ...]:
        """Return the values of several properties."""
        return tuple(map(self.get_property, names))

    def set_properties(self, **values: Any) -> None:
        """Set several properties, in order."""
        for name, value in values.items():
            self.set_property(name, value)

    @abc.abstractmethod
    def _property_names(self) -> list[str]: ...


class Props:
    """The properties of an object, as attributes. An unknown one is an `AttributeError`."""

    __slots__ = ("_owner",)
    _owner: Object

    def __init__(self, owner: Object) -> None:
        object.__setattr__(self, "_owner", owner)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return self._owner.get_property(name)
        except TypeError as error:
            raise AttributeError(str(error)) from None

    def __setattr__(self, name: str, value: Any) -> None:
        self.__getattr__(name)
        self._owner.set_property(name, value)

    def __dir__(self) -> list[str]:
        return [name.replace("-", "_") for name in self._owner._property_names()]
