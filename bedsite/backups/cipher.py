"""Encrypts a file in chunks, by the STREAM construction (Hoang and others, 2015) on AES-256-GCM.

The header is a signature, a version, the key's id and a salt, from which the file gets a key of its own. Each chunk's
nonce holds its number and whether it is the last, so that no chunk can be changed, moved or cut off unnoticed.
"""

import io
import os
import struct
from typing import IO, Any

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from django.conf import settings

from accounts import encryption
from bedsite.commands import CommandError

SIGNATURE = b"Bedsite encrypted backup\n"
CHUNK_BYTES = 1 << 16
_VERSION = 1
_HEADER = struct.Struct(f"{len(SIGNATURE)}sB4s32s")
_TAG_BYTES = 16
_SEALED_BYTES = CHUNK_BYTES + _TAG_BYTES


def _nonce(number: int, last: bool) -> bytes:
    return number.to_bytes(11) + bytes([last])


class Writer:
    def __init__(self, out: Any) -> None:
        secret, salt = settings.ENCRYPTION_KEYS[0], os.urandom(32)
        self._header = _HEADER.pack(SIGNATURE, _VERSION, bytes.fromhex(encryption.key_id(secret)), salt)
        self._cipher = AESGCM(encryption.derive_key(secret, "backups", salt))
        self._out, self._pending, self._number = out, bytearray(), 0
        out.write(self._header)

    def write(self, data: bytes) -> int:
        self._pending += data
        while len(self._pending) > CHUNK_BYTES:
            self._seal(last=False)
        return len(data)

    def flush(self) -> None:
        """Only a whole chunk can be written, until `finish`."""

    def finish(self) -> None:
        self._seal(last=True)

    def _seal(self, *, last: bool) -> None:
        chunk = bytes(self._pending[:CHUNK_BYTES])
        del self._pending[:CHUNK_BYTES]
        self._out.write(self._cipher.encrypt(_nonce(self._number, last), chunk, self._header))
        self._number += 1


class Reader(io.RawIOBase):
    """It can seek, as a zip file needs. Damage is a ValueError, and no byte is given before it is authenticated."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._header = file, file.read(_HEADER.size)
        sealed = file.seek(0, os.SEEK_END) - _HEADER.size
        if sealed < _TAG_BYTES:
            raise ValueError("it is cut short")
        _, version, key_id, salt = _HEADER.unpack(self._header)
        if version != _VERSION:
            raise CommandError("this backup is from a newer release: upgrade first")
        if not (secret := encryption.key_with_id(key_id.hex())):
            raise CommandError(
                f"this backup is encrypted with another key (its id is {key_id.hex()}). Put that key in "
                "BEDSITE_OLD_ENCRYPTION_KEYS. It is the site's BEDSITE_ENCRYPTION_KEY, or else its BEDSITE_SECRET_KEY, "
                "or else the text of `secret-key` in its data folder."
            )
        self._cipher = AESGCM(encryption.derive_key(secret, "backups", salt))
        self._chunks = -(-sealed // _SEALED_BYTES)
        self._size, self._position = sealed - self._chunks * _TAG_BYTES, 0
        self._open(self._chunks - 1)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._size)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position >= self._size:
            return 0
        number, start = divmod(self._position, CHUNK_BYTES)
        if number != self._number:
            self._open(number)
        part = self._chunk[start : start + len(buffer)]
        buffer[: len(part)] = part
        self._position += len(part)
        return len(part)

    def _open(self, number: int) -> None:
        self._file.seek(_HEADER.size + number * _SEALED_BYTES)
        nonce = _nonce(number, number == self._chunks - 1)
        try:
            self._chunk: bytes = self._cipher.decrypt(nonce, self._file.read(_SEALED_BYTES), self._header)
        except InvalidTag:
            raise ValueError("it was changed or cut short") from None
        self._number: int = number
