"""Finding channels by a part of their id, and the totals of lists."""

from tests.rest import ok, refused


def test_channels_are_found_by_any_part_in_either_case_and_paged(service, name):
    ids = [f"A.{name}", f"{name.upper()}-x", f"{name}_y", f"z{name}.0"]
    before = ok(service.http.get("/v1/channels?limit=1"))["total"]
    for id in [*ids, name[:-1]]:
        service.http.put(f"/v1/channels/{id}", json={}).raise_for_status()

    def found(**query):
        page = ok(service.http.get("/v1/channels", params=query))
        return [item["id"] for item in page["items"]], page["next"], page["total"]

    assert found(contains=name, limit=3) == (ids[:3], ids[2], 4)
    assert found(contains=name, limit=3, after=ids[2]) == (ids[3:], None, 4)
    assert found(contains=f"{name}.".upper()) == (ids[3:], None, 1)
    assert found(contains=f"{name}-none") == ([], None, 0)
    assert found(limit=1)[2] == before + 5
    refused(service.http.get("/v1/channels?contains=*"), 422, "invalid")
