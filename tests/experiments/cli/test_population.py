"""`outbid population`."""


def test_a_mixed_population_from_the_command_line(outbid):
    words = (
        "population",
        "demo",
        "-m",
        "capped-vcg",
        "--strategy",
        "overstate",
        "--strategy",
        "best-respond",
        "--rounds",
        100,
    )
    mixes = outbid(*words, "--json").json["results"][0]["mixes"]
    assert [mix["strategic"] for mix in mixes] == [0, 1, 2, 3]
    assert mixes[0]["overdrawn"] == 0 < mixes[1]["overdrawn"] and mixes[1]["gain"] < 0
    assert "regret" in outbid(*words).stdout
