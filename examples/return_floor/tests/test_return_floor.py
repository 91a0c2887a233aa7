from return_floor import ReturnFloor

from esmarket import check_perspective


def test_it_keeps_to_the_protocol_and_earns_its_floor():
    results = check_perspective(ReturnFloor(floor=1.2)).results
    assert results["rate_of_return"].iloc[0] >= 1.2
