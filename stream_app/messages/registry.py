"""Records that are not JSON as they stand: JSON behind a Schema Registry header, and the binary formats."""

import re
from codecs import BOM_UTF8

from stream_app.errors import Rejected
from stream_app.messages.cloudevents import Headers

_HEADER_BYTES = {0: 5, 1: 17}
"""By the first byte. A schema's id has four bytes, and its GUID, which newer serializers can send, has sixteen."""
_AVRO_MARKS = (b"Obj\x01", b"\xc3\x01")
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_UTF_16_OR_32 = re.compile(rb"\xff\xfe|\xfe\xff|\x00{0,3}[{\[]\x00{1,3}[\"\s]")
_ADVICE = "Only JSON is read. Use a JSON serializer, such as Kafka Connect's JsonConverter."


def json_within(value: bytes, headers: Headers, not_json: Rejected) -> bytes:
    """What follows a Schema Registry header. For anything else it raises `not_json`, or one that names the format."""
    if not value or _UTF_16_OR_32.match(value):
        raise not_json
    header_bytes = _HEADER_BYTES.get(value[0], 0)
    body = value[header_bytes:]
    if header_bytes and body.removeprefix(BOM_UTF8).lstrip().startswith(b"{"):
        return body

    declared = b" ".join(text for name, text in headers if text and name.lower() == "content-type").lower()
    if value.startswith(_AVRO_MARKS) or b"avro" in declared:
        raise Rejected("not_json", f"The message is Avro. {_ADVICE}")
    if b"protobuf" in declared:
        raise Rejected("not_json", f"The message is Protobuf. {_ADVICE}")
    # Only the registry knows which of the two a schema is.
    if value[0] == 0 and body:
        schema = int.from_bytes(value[1:header_bytes])
        raise Rejected("not_json", f"The message is Avro or Protobuf, of Schema Registry's schema {schema}. {_ADVICE}")
    if _CONTROL_BYTE.search(value, 0, 80) and not value.lstrip().startswith(b"{"):
        raise Rejected("not_json", f"{not_json} It may be Avro or Protobuf. {_ADVICE}")
    raise not_json
