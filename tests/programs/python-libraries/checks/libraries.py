"""Popular packages, each used as its first page shows."""

from datetime import UTC, date, datetime
from pathlib import Path

from . import raises, same

NOON = datetime(2024, 7, 1, 12, tzinfo=UTC)


def check_arrow() -> None:
    import arrow

    tokyo = arrow.get(NOON).to("Asia/Tokyo")
    same(tokyo.format("HH:mm ZZ"), "21:00 +09:00")
    same(tokyo.humanize(tokyo.shift(hours=2), locale="de"), "vor 2 Stunden")


def check_attrs_and_cattrs() -> None:
    import attrs
    import cattrs

    @attrs.define
    class Point:
        x: int

    same(cattrs.structure({"x": "1"}, Point), Point(1))


def check_babel() -> None:
    from babel import dates, numbers

    same(dates.format_date(NOON, "long", locale="fr"), "1 juillet 2024")
    same(numbers.format_decimal(1234.5, locale="de_DE"), "1.234,5")


def check_beautifulsoup() -> None:
    from bs4 import BeautifulSoup

    page = BeautifulSoup("<p class=a>caf&eacute;<p>tea", "html.parser")
    same([next(tag.strings) for tag in page.select("p.a")], ["café"])


def check_cachetools() -> None:
    import cachetools

    cache = cachetools.TTLCache[str, int](maxsize=1, ttl=60)
    cache.update(a=1, b=2)
    same(dict(cache), {"b": 2})


def check_certifi() -> None:
    import certifi

    assert Path(certifi.where()).read_text().count("BEGIN CERTIFICATE") > 100


def check_click() -> None:
    import click

    command = click.Command(
        "add", params=[click.Option(["--n"], type=int)], callback=lambda n: n + 1
    )
    same(command.main(["--n", "2"], "add", standalone_mode=False), 3)


def check_croniter() -> None:
    from croniter import croniter

    same(croniter("0 9 * * fri", NOON).get_next(datetime), datetime(2024, 7, 5, 9, tzinfo=UTC))


def check_dateutil() -> None:
    from dateutil import parser, relativedelta, tz

    same(
        parser.parse("Jan 31 2024").date() + relativedelta.relativedelta(months=1),
        date(2024, 2, 29),
    )
    same(NOON.astimezone(tz.gettz("America/New_York")).hour, 8)


def check_dotenv() -> None:
    import dotenv

    Path("/tmp/env").write_text("A=1\nB=${A}2")
    same(dotenv.dotenv_values("/tmp/env"), {"A": "1", "B": "12"})


def check_feedparser() -> None:
    import feedparser

    feed = feedparser.parse(b"<rss><channel><item><title>News</title></item></channel></rss>")
    same([entry.title for entry in feed.entries], ["News"])


def check_jinja() -> None:
    import jinja2

    templates = jinja2.Environment(loader=jinja2.PackageLoader("shop"), autoescape=True)
    same(templates.list_templates(), ["receipt.txt"])
    same(templates.get_template("receipt.txt").render(name="<Ada>"), "Thank you, &lt;Ada&gt;!")


def check_jsonschema() -> None:
    import jsonschema

    jsonschema.validate(1, {"type": "integer"})
    with raises(jsonschema.ValidationError, "is not of type 'integer'"):
        jsonschema.validate("1", {"type": "integer"})


def check_jwt() -> None:
    import jwt

    token = jwt.encode({"sub": "ada"}, "k" * 32)
    same(jwt.decode(token, "k" * 32, ["HS256"]), {"sub": "ada"})
    with raises(jwt.InvalidSignatureError):
        jwt.decode(token, "x" * 32, ["HS256"])


def check_markdown() -> None:
    import markdown

    same(markdown.markdown("# Hi", extensions=["toc"]), '<h1 id="hi">Hi</h1>')


def check_marshmallow() -> None:
    from marshmallow import Schema, fields

    schema = Schema.from_dict({"on": fields.Date(), "mail": fields.Email()})()
    same(schema.load({"on": "2024-07-01"}), {"on": NOON.date()})
    same(schema.validate({"mail": "ada"}), {"mail": ["Not a valid email address."]})


def check_packaging() -> None:
    from packaging.requirements import Requirement

    same(list(Requirement("a>=1.9,<2").specifier.filter(["1.2", "1.10", "2.0"])), ["1.10"])


def check_prometheus() -> None:
    import prometheus_client

    prometheus_client.Counter("orders", "Orders taken").inc(2)
    assert b"orders_total 2.0" in prometheus_client.generate_latest()


def check_pydantic() -> None:
    import pydantic

    class Order(pydantic.BaseModel):
        count: int

    same(Order.parse_obj({"count": "2"}).dict(), {"count": 2})
    with raises(pydantic.ValidationError, "not a valid integer"):
        Order.parse_obj({"count": "many"})


def check_pytz() -> None:
    import pytz

    same(NOON.astimezone(pytz.timezone("Asia/Kolkata")).strftime("%R %Z"), "17:30 IST")


def check_simplejson() -> None:
    from decimal import Decimal

    import simplejson

    same(simplejson.loads("[1.10]", use_decimal=True), [Decimal("1.10")])


def check_sqlalchemy() -> None:
    from sqlalchemy import create_engine, orm, select

    class Base(orm.DeclarativeBase):
        pass

    class User(Base):
        __tablename__ = "users"
        name: orm.Mapped[str] = orm.mapped_column(primary_key=True)

    engine = create_engine("sqlite:////data/users.db")
    Base.metadata.create_all(engine)
    with orm.Session(engine) as session:
        session.add(User(name="Ada"))
        session.commit()
        same(list(session.scalars(select(User.name))), ["Ada"])


def check_structlog() -> None:
    import structlog

    log = structlog.wrap_logger(structlog.ReturnLogger(), [structlog.processors.JSONRenderer()])
    same(log.bind(user="ada").info("login"), '{"user": "ada", "event": "login"}')


def check_tenacity() -> None:
    import tenacity

    divisors = [2, 0, 0]

    @tenacity.retry(stop=tenacity.stop_after_attempt(3))
    def divide() -> float:
        return 6 / divisors.pop()

    same(divide(), 3)


def check_tomlkit() -> None:
    import tomlkit

    document = tomlkit.parse("a = 1 # kept")
    document["a"] = 2
    same(document.as_string(), "a = 2 # kept")


def check_wrapt() -> None:
    import wrapt

    same(wrapt.ObjectProxy([1]) + [2], [1, 2])  # noqa: RUF005


def check_xmltodict() -> None:
    import xmltodict

    same(xmltodict.parse('<a b="1">c</a>'), {"a": {"@b": "1", "#text": "c"}})


def check_yaml() -> None:
    import yaml

    same(yaml.safe_load("when: 2024-07-01\nall: [1, é]"), {"when": NOON.date(), "all": [1, "é"]})
