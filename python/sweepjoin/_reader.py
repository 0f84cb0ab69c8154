"""A call's result, as an Arrow stream."""

import pyarrow as pa

from ._call import Call

END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"


class Reader(pa.ipc.RecordBatchStreamReader):  # type: ignore[misc]
    """Closing it or dropping it stops its job."""

    def __init__(self, call: Call) -> None:
        self._call = call
        with call.closing_on_error():
            super().__init__(pa.PythonFile(Pieces(call), mode="r"))

    def close(self) -> None:
        self._call.close()


class Pieces:
    """The pieces of a result, as a file."""

    closed = False

    def __init__(self, call: Call) -> None:
        self.call = call
        self.rest = memoryview(b"")
        self.ahead: pa.Buffer | None = None

    def read(self, length: int) -> memoryview | bytes:
        parts = []
        while length > 0 and (self.rest or self.fetch()):
            parts.append(self.rest[:length])
            self.rest = self.rest[length:]
            length -= len(parts[-1])
        return parts[0] if len(parts) == 1 else b"".join(parts)

    def fetch(self) -> bool:
        piece, self.ahead = self.ahead or self.call.next_piece(), None
        if piece is None:
            return False
        self.rest = memoryview(piece)
        # Arrow reads nothing after this mark, but the job's last warnings and its end are still to come.
        if bytes(self.rest[-len(END_OF_STREAM) :]) == END_OF_STREAM:
            self.ahead = self.call.next_piece()
        return True

    def close(self) -> None:
        self.call.close()
