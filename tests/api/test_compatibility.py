import pytest

from compatibility import PROTO, RELEASED, breaches, describe

API = """
syntax = "proto3";
package pcc.v1;
enum Kind { NONE = 0; SOME = 1; }
enum Spare { SPARE = 0; }
message Empty {}
message Unused {}
message Item {
  message Inner { bool deep = 1; }
  uint32 id = 1;
  optional string note = 2;
  Empty empty = 3;
  oneof choice { bool left = 4; bool right = 5; }
  map<string, uint64> counts = 6;
}
service Items { rpc Get(Empty) returns (Item); }
"""


@pytest.fixture
def compare(tmp_path):
    folder = tmp_path / "pcc/v1"
    folder.mkdir(parents=True)

    def result(before, after, file="a.proto"):
        assert before in API
        (folder / "a.proto").write_text(API)
        released = describe(tmp_path)
        (folder / "a.proto").rename(folder / file)
        (folder / file).write_text(API.replace(before, after))
        return breaches(released, describe(tmp_path))
    return result


def test_the_api_keeps_its_promises():
    assert breaches(RELEASED.read_bytes(), describe(PROTO)) == []


@pytest.mark.parametrize("before, after, complaint", [
    ("package pcc.v1", "package pcc.v2", "message pcc.v1.Item is gone"),
    ("message Unused {}", "", "message pcc.v1.Unused is gone"),
    ("enum Spare { SPARE = 0; }", "", "enum pcc.v1.Spare is gone"),
    ("SOME = 1;", "", "value pcc.v1.Kind.SOME is gone"),
    ("SOME = 1", "SOME = 2", "SOME: number changed"),
    ("uint32 id = 1;", "reserved 1;", "field pcc.v1.Item.id is gone"),
    ("uint32 id", "uint32 key", "field pcc.v1.Item.id is gone"),
    ("bool deep = 1;", "", "field pcc.v1.Item.Inner.deep is gone"),
    ("id = 1", "id = 9", "id: number changed"),
    ("uint32 id", "sint32 id", "id: type changed"),
    ("Empty empty", "Unused empty", "empty: type changed"),
    ("uint64> counts", "string> counts", "value: type changed"),
    ("uint32 id", "repeated uint32 id", "id: label changed"),
    ("optional string", "string", "note: presence changed"),
    ("bool right = 5; }", "} bool right = 5;", "right: oneof changed"),
    ("id = 1", 'id = 1 [json_name = "key"]', "id: JSON name changed"),
    ("service Items", "service Things", "service pcc.v1.Items is gone"),
    ("rpc Get", "rpc Fetch", "method pcc.v1.Items.Get is gone"),
    ("Get(Empty)", "Get(Item)", "Get: request changed"),
    ("returns (Item)", "returns (Empty)", "Get: response changed"),
    ("Get(Empty)", "Get(stream Empty)", "Get: client streaming changed"),
    ("returns (Item)", "returns (stream Item)", "Get: server streaming changed"),
])
def test_an_incompatible_change_is_caught(compare, before, after, complaint):
    assert complaint in "\n".join(compare(before, after))


def test_a_move_to_another_file_is_caught(compare):
    assert "Item: file changed" in "\n".join(compare("", "", file="b.proto"))


@pytest.mark.parametrize("before, addition", [
    ("uint32 id = 1;", "optional bool more = 9;"),
    ("bool left = 4;", "bool middle = 9;"),
    ("SOME = 1;", "MANY = 2;"),
    ("message Empty {}", "message Extra {}"),
    ("returns (Item);", "rpc Put(Item) returns (Empty);"),
])
def test_an_addition_is_allowed(compare, before, addition):
    assert compare(before, before + addition) == []
