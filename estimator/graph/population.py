"""Uniform draws of a node, and what they reveal about the number of nodes."""

import math
import zlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import compress
from random import Random

import msgspec

from ..arrays import Indices
from ..queries import Answer, Block, Capabilities, Directory, Kind, Node, Profile, Query, Task
from .census import Census
from .knowledge import Knowledge

MOST_NODES = 1e12  # the bound on n before any draw; no network comes near it
_READ_AT_ONCE = 256  # a directory that takes at most this many requests is read whole
_MOST_TRIES = 100_000  # so many misses in a row show that a directory holds no account
_FRESH_TRIALS = 1.02  # the bounds on n are dear to compute, so they wait for this many more trials
_ENTRY: msgspec.json.Decoder[Profile | None] = msgspec.json.Decoder(Profile | None)
_ENCODER = msgspec.json.Encoder()
# Accounts come and go while a crawl lasts, so the lists may show a few more than n.
_SPARE_SHARE, _SPARE_ACCOUNTS = 1.05, 10


class EmptyPopulationError(ValueError):
    """No account could be drawn."""


class WrongSizeError(ValueError):
    """The lists show far more accounts than there are said to be."""


class Population(ABC):
    """Draws nodes. n lies in [`fewest`, `most`]: certainly, or as its census promises."""

    starts: Indices | None = None  # the only nodes that are drawn, for a personalised score

    def __init__(self, known: Knowledge, nodes: int | None) -> None:
        self.known = known
        self.fewest = float(nodes or 1)
        self.most = float(nodes or MOST_NODES)
        self.size = self.fewest
        self.counted = nodes is not None  # n is certain
        self.draws = 0
        self._trials_used = 0

    @abstractmethod
    def draw(self, name: str) -> Task[int]:
        """A uniform node. Draws with different names are independent."""

    @abstractmethod
    def absorb(self, answers: Sequence[tuple[Query, Answer]]) -> None:
        """File one wave's answers to JUMP, BLOCK and PROFILE queries, before any other is filed."""

    @abstractmethod
    def update(self) -> None:
        """Bring the bounds on n up to date."""

    def price(self, draws: float) -> float:
        """The expected requests for so many more draws."""
        return draws

    def expect(self, draws: int) -> None:  # noqa: B027
        """Hear that so many draws are about to begin."""

    def prepare(self) -> Task[None]:
        """Do what is cheaper to do once, before the first draw."""
        yield from ()

    def enumerate(self) -> Task[bool]:
        """Add every node to the knowledge; False where only jumps can find them."""
        yield from ()
        return False

    def enumeration_price(self) -> float | None:
        """The requests that `enumerate` needs, or None where it cannot work."""
        return None

    def check_size(self) -> None:
        """Stop a run that would otherwise crawl on and on in a network taken to be small."""
        if self.counted and len(self.known) > _SPARE_SHARE * self.most + _SPARE_ACCOUNTS:
            raise WrongSizeError(
                f"The lists show {len(self.known):,} accounts, but n is said to be {self.most:,.0f}"
                ". --nodes and --frame must cover the whole network. Mend or drop them. If the "
                "source gave that number, read it again with --max-age 0."
            )

    def _is_due(self, census: Census) -> bool:
        if self.counted or census.trials <= _FRESH_TRIALS * self._trials_used:
            return False
        self._trials_used = census.trials
        return True

    def _narrow(self, fewest: float, most: float, estimate: float) -> None:
        self.fewest = max(self.fewest, math.ceil(fewest * (1 - 1e-9)))
        self.most = max(self.fewest, min(self.most, math.floor(most * (1 + 1e-9))))
        self.size = min(max(estimate, self.fewest), self.most)


class JumpPopulation(Population):
    """The source draws for us. n comes from collisions with every node seen so far, in any list."""

    def __init__(self, known: Knowledge, nodes: int | None, delta: float) -> None:
        super().__init__(known, nodes)
        self.census = Census(delta, 1 / MOST_NODES, 1.0)
        self._drawn: dict[str, int] = {}
        self._tried: set[str] = set()

    def draw(self, name: str) -> Task[int]:
        self.draws += 1
        yield [Query(Kind.JUMP, position=name)]
        return self._drawn.pop(name)

    def jump(self, names: Sequence[str]) -> Task[list[int | None]]:
        """Several draws at once, with None where a recording has a gap."""
        if names:
            yield [Query(Kind.JUMP, position=name) for name in names]
        return [self._drawn.pop(name, None) for name in names]

    def absorb(self, answers: Sequence[tuple[Query, Answer]]) -> None:
        drawn = {
            query.position: Profile(answer.node, answer.handle)
            for query, answer in answers
            if query.kind is Kind.JUMP and isinstance(answer, Node) and answer.node is not None
        }
        # A full crawl asks for the walks' draws again, and those are no new trials.
        fresh = [name for name in drawn if name not in self._tried]
        self._tried.update(fresh)
        if fresh and not self.counted:
            collisions = sum(drawn[name].node in self.known for name in fresh)
            self.census.add(len(self.known), successes=collisions, trials=len(fresh))
        for name, profile in drawn.items():
            self._drawn[name] = self.known.add_profile(profile)

    def update(self) -> None:
        if self._is_due(self.census):
            least, greatest = self.census.bounds()
            self._narrow(1 / greatest, 1 / least, 1 / self.census.estimate())
        if not self.counted:
            self._narrow(len(self.known), self.most, self.size)


class StartPopulation(Population):
    """The start accounts of a personalised score. Their number takes the place of n."""

    starts: Indices

    def __init__(self, known: Knowledge, starts: Indices, seed: int) -> None:
        super().__init__(known, len(starts))
        self.starts = starts
        self._seed = seed

    def draw(self, name: str) -> Task[int]:
        yield from ()
        return int(self.starts[int(Random(f"{self._seed}/jump/{name}").random() * self.size)])

    def absorb(self, answers: Sequence[tuple[Query, Answer]]) -> None:
        """Its draws ask nothing."""

    def update(self) -> None:
        """Its size is certain."""

    def check_size(self) -> None:
        """The lists may show any number of other accounts."""


class DirectoryPopulation(Population):
    """We draw slots until one holds an account. n comes from the share that do.

    Taking the next occupied slot would favour the accounts after gaps, so a miss is redrawn.
    """

    def __init__(
        self,
        known: Knowledge,
        capabilities: Capabilities,
        directory: Directory,
        seed: int,
        delta: float,
    ) -> None:
        super().__init__(known, capabilities.nodes)
        self._directory = directory
        self._checks_per_request = max(capabilities.profiles_per_request, 1)
        self._seed = seed
        self._census = Census(delta, 1.0, directory.slots)
        # Blocks are kept as compressed lines of JSON, which take a ninth of the memory.
        self._blocks: dict[int, bytes] = {}
        self._stretches: dict[str, bytes] = {}  # by their positions
        # While few draws fall in the same block, one slot costs the same request as its block and
        # far less room. Whole blocks are read once there have been as many tries as blocks.
        stretches = directory.stretch > 0 and not directory.local
        self._most_single = directory.blocks if stretches and directory.block_size > 1 else 0
        self._asked_singly: set[int] = set()
        self._members: list[Profile] | None = None  # the occupied slots, once all are read
        self._visible: dict[str, bool] = {}
        self._shown: set[str] = set()  # the ids in the blocks of `_indexed`
        self._indexed: set[int] = set()
        self.repeats = 0  # entries that stood twice in the directory, once it is read whole
        self._tries: dict[int, int] = {}  # by draw, until every earlier draw has ended too
        self._tallied = 0
        if not self.counted:
            self.most = float(directory.slots)

    def absorb(self, answers: Sequence[tuple[Query, Answer]]) -> None:
        for query, answer in answers:
            if query.kind in (Kind.BLOCK, Kind.STRETCH):
                entries = answer.entries if isinstance(answer, Block) else []
                packed = zlib.compress(_ENCODER.encode_lines(entries), 1)
                if query.kind is Kind.BLOCK:
                    self._blocks[int(query.position)] = packed
                else:
                    self._stretches[query.position] = packed
            elif query.kind is Kind.PROFILE:
                self._visible[query.node] = isinstance(answer, Profile)

    def _block(self, number: int) -> Query:
        return Query(Kind.BLOCK, self._directory.name, str(number))

    @property
    def _reads_whole(self) -> bool:
        return self._directory.blocks <= _READ_AT_ONCE * self._directory.blocks_per_request

    def queries_for(self, slots: range) -> list[Query]:
        """What it takes to read consecutive slots. Blocks are best if all will be read anyway."""
        directory = self._directory
        if directory.stretch >= len(slots) and (directory.block_size == 1 or not self._reads_whole):
            return [Query(Kind.STRETCH, directory.name, f"{slots.start} {len(slots)}")]
        first, last = slots[0] // directory.block_size, slots[-1] // directory.block_size
        return [self._block(number) for number in range(first, last + 1)]

    def read(self, runs: Sequence[range]) -> Task[list[list[Profile] | None]]:
        """The entries in each of some runs of slots, with None where a recording has a gap."""
        queries = [self.queries_for(slots) for slots in runs]
        if unread := [query for some in queries for query in some if not self._packed(query)]:
            yield unread
        return [self._entries(*pair) for pair in zip(runs, queries, strict=True)]

    def _packed(self, query: Query) -> bytes | None:
        if query.kind is Kind.BLOCK:
            return self._blocks.get(int(query.position))
        return self._stretches.get(query.position)

    def _entries(self, slots: range, queries: Sequence[Query]) -> list[Profile] | None:
        lines = []
        for query in queries:
            if (packed := self._packed(query)) is None:
                return None
            first = self._directory.slots_of(query).start
            wanted = slice(max(slots.start - first, 0), slots.stop - first)
            lines += zlib.decompress(packed).splitlines()[wanted]
        return [entry for entry in map(_ENTRY.decode, lines) if entry]

    def check(self, entries: Sequence[Profile]) -> Task[list[bool | None]]:
        """Whether each entry is an account, with None where a recording has a gap."""
        if not self._directory.needs_check:
            return [True] * len(entries)
        if unchecked := [entry.node for entry in entries if entry.node not in self._visible]:
            yield [Query(Kind.PROFILE, node) for node in unchecked]
        return [self._visible.get(entry.node) for entry in entries]

    def _slots(self) -> int:
        return self._directory.slots if self._members is None else len(self._members)

    def _read_slot(self, slot: int) -> Task[Profile | None]:
        number, offset = divmod(slot, self._directory.block_size)
        if number not in self._blocks and len(self._asked_singly) < self._most_single:
            self._asked_singly.add(slot)
            yield [Query(Kind.STRETCH, self._directory.name, f"{slot} 1")]
            packed, offset = self._stretches[f"{slot} 1"], 0
        else:
            if number not in self._blocks:
                yield [self._block(number)]
            packed = self._blocks[number]
        lines = zlib.decompress(packed).splitlines()
        return _ENTRY.decode(lines[offset]) if offset < len(lines) else None

    def _look(self, slot: int) -> Task[Profile | None]:
        if self._members is not None:
            entry: Profile | None = self._members[slot]
        else:
            entry = yield from self._read_slot(slot)
        return entry if entry and all((yield from self.check([entry]))) else None

    def draw(self, name: str) -> Task[int]:
        order, self.draws = self.draws, self.draws + 1
        stream = Random(f"{self._seed}/jump/{name}")
        for tries in range(1, _MOST_TRIES if self._slots() else 0):
            entry = yield from self._look(int(stream.random() * self._slots()))
            if entry is not None:
                self._tries[order] = tries
                return self.known.add_profile(
                    Profile(entry.node, entry.handle, hidden=entry.hidden)
                )
        raise EmptyPopulationError(
            "The source's directory shows no account to jump to. Give --frame with every account."
        )

    def update(self) -> None:
        # Short draws end first, so they are counted in the order in which they began.
        while self._tallied in self._tries:
            tries = self._tries.pop(self._tallied)
            self._census.add(1 / self._slots(), successes=1, trials=tries)
            self._tallied += 1
        if self._is_due(self._census):
            self._narrow(*self._census.bounds(), self._census.estimate())

    def price(self, draws: float) -> float:
        tries, blocks = draws * self._slots() / self.size, max(self._directory.blocks, 1)
        singly = min(tries, self._most_single - len(self._asked_singly)) if tries < blocks else 0
        reading = self._block_price() * -math.expm1((singly - tries) / blocks)
        return singly + reading + tries / self._checks_per_request * self._directory.needs_check

    def expect(self, draws: int) -> None:
        if draws * self._slots() / self.size >= self._directory.blocks:
            self._most_single = len(self._asked_singly)

    def _block_price(self) -> float:
        unread = self._directory.blocks - len(self._blocks)
        return 0.0 if self._directory.local else unread / self._directory.blocks_per_request

    def _check_price(self) -> float:
        unchecked = max(self._slots() - len(self._visible), 0)
        return unchecked / self._checks_per_request if self._directory.needs_check else 0.0

    def enumeration_price(self) -> float:
        return self._block_price() + self._check_price()

    def prepare(self) -> Task[None]:
        if self._reads_whole:
            yield from self._read_blocks()
            if self._check_price() <= _READ_AT_ONCE / 4:
                yield from self._check_all()

    def enumerate(self) -> Task[bool]:
        yield from self._read_blocks()
        yield from self._check_all()
        for entry in self._members or ():
            self.known.add_profile(entry)
        return True

    def _read_blocks(self) -> Task[None]:
        numbers = range(self._directory.blocks)
        if unread := [self._block(number) for number in numbers if number not in self._blocks]:
            yield unread
        entries = [entry for number in numbers for entry in self._entries_of(number)]
        self._members = list({entry.node: entry for entry in entries}.values())
        self.repeats = len(entries) - len(self._members)
        self._tries.clear()

    def _entries_of(self, block: int) -> list[Profile]:
        return list(filter(None, _ENTRY.decode_lines(zlib.decompress(self._blocks[block]))))

    def has_shown(self, name: str) -> bool:
        """Whether a block that was read shows an id to be an account's."""
        if len(self._indexed) < len(self._blocks) and not self._directory.needs_check:
            for block in self._blocks.keys() - self._indexed:
                self._shown.update(entry.node for entry in self._entries_of(block))
            self._indexed = set(self._blocks)
        return name in self._shown

    def _check_all(self) -> Task[None]:
        members = self._members or []
        self._members = members = list(compress(members, (yield from self.check(members))))
        if not self.counted:
            self.fewest = self.most = self.size = float(max(len(members), 1))
            self.counted = True

    def strangers(self) -> int:
        """How many accounts met in lists are missing from a directory that was read whole."""
        if self._members is None:
            return 0
        listed = {entry.node for entry in self._members}
        return sum(name not in listed for name in self.known.names)
