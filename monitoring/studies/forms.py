"""What the forms that take a file share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django import forms
from django.core.exceptions import ValidationError

from analytics.readers import AmbiguityError, ReadError
from analytics.studies import StudyError
from monitoring.uploads.read_settings import DECIMAL_MARKS, on_disk


class FileForm(forms.Form):
    most_megabytes: int
    # The fields that answer a question about the file. They stay folded away until one is asked.
    rarely_needed: tuple[str, ...] = ("decimal", "part", "encoding")

    # Kept when the form comes back with an error, so that the file need not be chosen again.
    file = forms.FileField(max_length=255, widget=forms.FileInput(attrs={"hx-preserve": "true"}))
    decimal = forms.ChoiceField(
        label="Decimal mark", required=False, choices=[("", "As the file shows"), *DECIMAL_MARKS]
    )
    part = forms.CharField(label="Sheet, or file in the zip", required=False, max_length=255)
    encoding = forms.CharField(
        label="Text encoding", required=False, max_length=30, help_text="Such as cp1250, if names look wrong."
    )

    def clean_file(self) -> object:
        if (file := self.cleaned_data["file"]).size > self.most_megabytes << 20:
            raise ValidationError(f"The file is over the limit of {self.most_megabytes} MB.")
        return file

    @property
    def usual_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in self.rarely_needed]

    @property
    def rare_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self.rarely_needed]

    @property
    def needs_rare_fields(self) -> bool:
        return any(field.errors or field.value() for field in self.rare_fields)

    def field_for(self, option: str) -> str:
        """The field that answers a reader's question."""
        return option if option in self.fields else "file"

    @contextmanager
    def reading(self) -> Iterator[Path]:
        """The file on disk. A refusal to read it becomes an error of the field that can mend it."""
        file = self.cleaned_data["file"]
        with on_disk(file.name, file.chunks()) as path:
            try:
                yield path
            except AmbiguityError as error:
                choices = f" Choose from: {', '.join(error.choices[:60])}." if error.choices else ""
                raise ValidationError({self.field_for(error.option): f"In this file, {error}.{choices}"}) from error
            except (ReadError, StudyError) as error:
                raise ValidationError({"file": f"It cannot be used, because {error}."}) from error
