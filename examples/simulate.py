"""Write the tutorials' tables. All but the map's are simulated, their labels included."""

from pathlib import Path

import numpy as np
import pandas as pd

import patrees

# Each topic's mean score, and how far the model runs above it.
TOPICS = {"art": (6.5, 0.0), "code": (5.5, 1.5), "law": (6.0, -1.5), "maths": (4.5, 1.0)}
# The same for each system.
SYSTEMS = {"current": (5.0, 0.0), "large": (5.7, 0.0), "small": (4.4, 0.0), "wordy": (5.0, 0.8)}
# A ticket's message has one sentence of its kind, among others that any ticket may have.
REQUESTS = {
    1: (
        *("Please refund the {}.", "I want my money back for the {}.", "I was charged twice."),
        *("Cancel the {} and repay me.", "Can I return the {} for a refund?"),
        *("The {} is broken and I will not pay for it.", "Credit my card for the {}."),
    ),
    0: (
        *("Where is my {}?", "How do I set up the {}?", "Can I change the colour of the {}?"),
        *("The {} is broken, so send another.", "I need an invoice for the {}."),
        *("No refund is needed, only a part for the {}.", "Can I pay for the {} by card?"),
    ),
}
ASIDES = (
    *("Hello.", "Thanks!", "This is urgent.", "I ordered it last week.", "I wrote before."),
    *("My order is {order}.", "Call me on {order}.", "It was a gift.", "I am not happy."),
)
PRODUCTS = ("lamp", "kettle", "chair", "router", "printer", "heater", "desk", "blender")


def reviews(rows: int, rng: np.random.Generator) -> pd.DataFrame:
    topic = rng.choice(list(TOPICS), rows)
    mean, bias = np.transpose([TOPICS[name] for name in topic])
    length = rng.integers(20, 400, rows)
    score = np.clip(mean + length / 400 + rng.normal(0, 1.5, rows), 0, 10).round(1)
    guess = np.clip(score + bias + rng.normal(0, 0.8, rows), 0, 10).round(1)
    return pd.DataFrame(
        {"topic": topic, "length": length, "model_score": guess, "true_score": score}
    )


def posts(folder: Path, rng: np.random.Generator) -> None:
    """Posts with a model's risk of spam, a pilot's labels, and those of the rows then chosen."""
    risk = rng.beta(0.2, 0.8, 4000).round(3)
    table = pd.DataFrame({"post": range(1, len(risk) + 1), "risk": risk})
    table.to_csv(folder / "posts.csv", index=False)
    table["spam"] = (rng.random(len(risk)) < risk**1.3).astype(int)
    pilot = table["spam"].sample(100, random_state=rng).reindex(table.index)
    chosen = patrees.choose(risk, 350, y=pilot)["chosen"]
    for name, rows in (("pilot", pilot.notna()), ("labels", pilot.notna() | chosen)):
        table.loc[rows, ["post", "spam"]].to_csv(folder / f"posts_{name}.csv", index=False)


def summaries(rng: np.random.Generator) -> pd.DataFrame:
    """Four systems on the same articles. The judge flatters one, and 60 articles have labels."""
    articles = 400
    table = pd.DataFrame(
        {
            "article": np.repeat(range(1, articles + 1), len(SYSTEMS)),
            "system": np.tile(list(SYSTEMS), articles),
        }
    )
    mean, bias = np.transpose([SYSTEMS[name] for name in table["system"]])
    ease = np.repeat(rng.normal(0, 0.9, articles), len(SYSTEMS))
    score = mean + ease + rng.normal(0, 0.8, len(table))
    for judge, noise in (("judge", 0.5), ("second_judge", 0.6)):
        table[judge] = (score + bias + rng.normal(0, noise, len(table))).round(1)
    labelled = table["article"].isin(1 + rng.choice(articles, 60, replace=False))
    return table.assign(score=pd.Series(score.round(1)).where(labelled))


def comments(rng: np.random.Generator) -> pd.DataFrame:
    """Hostile comments get removed. Anonymous ones are more often hostile, and that is all."""
    rows = 4000
    anonymous = rng.random(rows) < 0.5
    hostile = rng.random(rows) < np.where(anonymous, 0.55, 0.15)
    removed = rng.random(rows) < 1 / (1 + np.exp(2 - 2.5 * hostile))
    coded = hostile ^ (rng.random(rows) < 0.1)
    columns = {"removed": removed, "anonymous": anonymous, "hostile_model": coded}
    table = pd.DataFrame(columns | {"hostile": hostile}).astype("Int64")
    return table.assign(hostile=table["hostile"].sample(500, random_state=rng))


def tickets(rng: np.random.Generator) -> pd.DataFrame:
    """Support tickets that may ask for a refund. One message in twenty is of the other kind."""
    refund, messages = (rng.random(2000) < 0.3).astype(int), []
    for kind in refund ^ (rng.random(len(refund)) < 0.05):
        request = rng.choice(REQUESTS[kind]).format(rng.choice(PRODUCTS))
        asides = [each.format(order=rng.integers(10**5)) for each in rng.choice(ASIDES, 2, False)]
        messages.append(" ".join(rng.permutation([request, *asides])))
    return pd.DataFrame({"message": messages, "refund": refund})


def emails(rng: np.random.Generator) -> pd.DataFrame:
    """A filter's risk of spam, a judge who is right on 96%, and 300 labels."""
    spam = (rng.random(3000) < 0.25).astype(int)
    risk = 1 / (1 + np.exp(2.5 - 3.5 * spam - rng.normal(0, 1.6, len(spam))))
    judge = spam ^ (rng.random(len(spam)) < 0.04)
    table = pd.DataFrame({"risk": risk.round(3), "flagged": (risk > 0.5) * 1, "judge": judge})
    return table.assign(spam=pd.Series(spam, dtype="Int64").sample(300, random_state=rng))


def map_sample() -> pd.DataFrame:
    """The counts in table 8 of Olofsson et al. (2014), with a row for each sampled pixel."""
    classes = np.array(["deforestation", "forest gain", "stable forest", "stable non-forest"])
    hectares = np.array([18_000, 13_500, 288_000, 580_500])
    counts = [66, 0, 5, 4, 0, 55, 8, 12, 1, 0, 153, 11, 2, 1, 9, 313]
    mapped, true = np.divmod(np.repeat(np.arange(16), counts), 4)
    return pd.DataFrame(
        {"mapped": classes[mapped], "hectares": hectares[mapped], "reference": classes[true]}
    )


def votes(rng: np.random.Generator) -> pd.DataFrame:
    """Games between the systems. The judge mostly agrees, and otherwise favours the first."""
    names, rating = np.array(list(SYSTEMS)), np.array([mean for mean, _ in SYSTEMS.values()])
    first = rng.integers(len(names), size=2000)
    second = (first + rng.integers(1, len(names), len(first))) % len(names)
    won = (rng.logistic(size=len(first)) < rating[first] - rating[second]).astype(int)
    judge = np.where(rng.random(len(won)) < 0.8, won, rng.random(len(won)) < 0.8)
    table = pd.DataFrame({"first": names[first], "second": names[second], "judge": judge})
    return table.assign(won=pd.Series(won, dtype="Int64").sample(400, random_state=rng))


def judged_answers(folder: Path, rng: np.random.Generator) -> None:
    """A judge passes 90% of the good answers, and 20% of the bad ones until it drifts."""

    def judged(passed: np.ndarray, lenience: float) -> pd.DataFrame:
        judge = rng.random(len(passed)) < np.where(passed, 0.9, lenience)
        return pd.DataFrame({"judge": judge, "passed": passed}).astype(int)

    judged(np.repeat([1, 0], 50), 0.2).to_csv(folder / "checked.csv", index=False)
    judged(rng.random(2000) < 0.8, 0.2)["judge"].to_csv(folder / "new.csv", index=False)
    drifted = judged(rng.random(2000) < 0.8, 0.7).rename_axis("answer")
    drifted["judge"].to_csv(folder / "drifted.csv")
    drifted["passed"].sample(60, random_state=rng).sort_index().to_csv(
        folder / "drifted_labels.csv"
    )


if __name__ == "__main__":
    rng, folder = np.random.default_rng(0), Path(__file__).parent
    reviews(1500, rng).to_csv(folder / "reviews.csv", index=False)
    table = reviews(4000, rng)
    table["true_score"] = table["true_score"].sample(300, random_state=rng)
    table.to_csv(folder / "spot_checks.csv", index=False)
    posts(folder, rng)
    summaries(rng).to_csv(folder / "summaries.csv", index=False)
    comments(rng).to_csv(folder / "comments.csv", index=False)
    tickets(np.random.default_rng(0)).to_csv(folder / "text" / "tickets.csv", index=False)
    emails(np.random.default_rng(0)).to_csv(folder / "emails.csv", index=False)
    map_sample().to_csv(folder / "map_sample.csv", index=False)
    votes(np.random.default_rng(0)).to_csv(folder / "votes.csv", index=False)
    judged_answers(folder / "shift", np.random.default_rng(0))
