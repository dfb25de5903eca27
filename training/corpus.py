"""All that the rhythm models are fitted to."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from training.donors import Donor, donors_of
from training.labelled import DATABASES, Source
from training.look_alikes import look_alike
from training.records import listed
from training.scripts import Holter, Rng, made_up
from training.synthetic import synthetic
from training.truth import Labelled


@dataclass(frozen=True)
class Corpus:
    recordings: list[Labelled]
    donors: list[Donor]
    holters: list[Holter]

    @classmethod
    def read(cls) -> "Corpus":
        corpus = cls(
            [], [], [Holter.read(path) for name in ("ltafdb", "nsrdb") for path in listed(f"rhythms-only/{name}")]
        )
        for source in (Source(path) for database in DATABASES for path in listed(database)):
            corpus.recordings.append(source.labelled())
            corpus.donors.extend(donors_of(source, corpus.recordings[-1]))
        return corpus

    def without(self, left_out: int | str | None) -> "Corpus":
        """Less a fold of people, or a database."""
        return replace(
            self,
            recordings=[each for each in self.recordings if left_out not in (each.fold, each.database)],
            donors=[each for each in self.donors if left_out not in (each.fold, each.database)],
        )

    def only(self, fold: int) -> "Corpus":
        recordings = [each for each in self.recordings if each.fold == fold]
        return replace(self, recordings=recordings, donors=[each for each in self.donors if each.fold == fold])

    def synthetic(self, seconds: float, rng: Rng) -> Iterator[Labelled]:
        return synthetic(self.donors, self.holters, seconds, rng, made_up)

    def look_alikes(self, seconds: float, rng: Rng) -> Iterator[Labelled]:
        return synthetic(self.donors, (), seconds, rng, look_alike)
