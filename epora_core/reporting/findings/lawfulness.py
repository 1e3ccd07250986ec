"""The note that goes with any rule that treats people differently by who they are."""

from epora_core.model import Instance

LAWFULNESS = (
    "This rule treats people differently by a personal attribute, so your agency must settle whether that is "
    "lawful before using it."
)


def personal_attributes(instance: Instance) -> list[str]:
    """The attributes that differ between people in one place. A band of places never does."""
    places = instance.types.place.tolist()
    return [
        attribute
        for attribute, labels in instance.types.attributes.items()
        if len(set(zip(places, labels, strict=True))) > len(set(places))
    ]
