// The pure libraries that services use most, each as its own tutorial does.

import { Ajv } from "ajv";
import addFormats from "ajv-formats";
import * as cheerio from "cheerio";
import { CronExpressionParser } from "cron-parser";
import { parse as parseCsv } from "csv-parse";
import { addBusinessDays, format, formatDistance, intlFormat, parseISO } from "date-fns";
import { de } from "date-fns/locale";
import dayjs from "dayjs";
import timezone from "dayjs/plugin/timezone.js";
import utc from "dayjs/plugin/utc.js";
import createDebug from "debug";
import { Decimal } from "decimal.js";
import { XMLParser } from "fast-xml-parser";
import Handlebars from "handlebars";
import Joi from "joi";
import * as jose from "jose";
import { load as loadYaml } from "js-yaml";
import jwt from "jsonwebtoken";
import _ from "lodash";
import { DateTime } from "luxon";
import MarkdownIt from "markdown-it";
import { marked } from "marked";
import Mustache from "mustache";
import { nanoid } from "nanoid";
import Papa from "papaparse";
import qs from "qs";
import semver from "semver";
import * as uuid from "uuid";
import validator from "validator";
import YAML from "yaml";
import { z } from "zod";

import { type Checks, same, throws } from "./expect.ts";

dayjs.extend(utc);
dayjs.extend(timezone);

const User = z.object({ email: z.email(), mood: z.emoji(), age: z.coerce.number().min(0) });

const SECRET = "a secret of thirty-two bytes....";

export const libraries: Checks = {
  ajv() {
    const ajv = new Ajv({ allErrors: true });
    addFormats(ajv);
    const name = { type: "string", pattern: "^\\p{Lu}" };
    const check = ajv.compile({
      type: "object",
      properties: { name, at: { type: "string", format: "date" } },
    });
    same(
      [check({ name: "Émile", at: "2024-02-29" }), check({ name: "é", at: "2023-02-29" })],
      [true, false],
    );
    same(ajv.errorsText(check.errors).split(", ").length, 2);
  },
  cheerio() {
    const $ = cheerio.load("<ul><li class=a>One &amp; only<li><a href='/x'>Two</a></ul>");
    same([$("li.a").text(), $("li:nth-child(2) a").attr("href")], ["One & only", "/x"]);
  },
  "cron-parser"() {
    const options = { currentDate: "2024-03-30T12:00:00Z", tz: "Europe/Berlin" };
    same(
      CronExpressionParser.parse("0 9 * * *", options).next().toISOString(),
      "2024-03-31T07:00:00.000Z",
    );
  },
  async "csv-parse"() {
    same(await parseCsv('a,b\n1,"x,é"\n', { columns: true }).toArray(), [{ a: "1", b: "x,é" }]);
  },
  "date-fns"() {
    const friday = parseISO("2024-03-01T10:00:00Z");
    same(format(addBusinessDays(friday, 1), "EEEE, d. MMMM", { locale: de }), "Montag, 4. März");
    same(formatDistance(friday, parseISO("2024-03-04")), "3 days");
    same(intlFormat(friday, { dateStyle: "long" }, { locale: "de-DE" }), "1. März 2024");
  },
  dayjs() {
    same(dayjs("2024-07-01T12:00:00Z").tz("Asia/Kolkata").format(), "2024-07-01T17:30:00+05:30");
    same(
      dayjs.tz("2024-01-15 09:00", "America/New_York").toISOString(),
      "2024-01-15T14:00:00.000Z",
    );
  },
  debug() {
    createDebug.enable("app:*,-app:quiet");
    same([createDebug("app:db").enabled, createDebug("app:quiet").enabled], [true, false]);
  },
  "decimal.js": () => same(new Decimal("0.1").plus("0.2").times(3).toString(), "0.9"),
  "fast-xml-parser"() {
    const parsed = new XMLParser({ ignoreAttributes: false }).parse(
      '<a id="x"><b>1</b><b>é</b></a>',
    );
    same(parsed, { a: { b: [1, "é"], "@_id": "x" } });
  },
  handlebars() {
    const template = Handlebars.compile("{{#each items}}{{@index}}={{this}} {{/each}}");
    same(template({ items: ["<a>", "b"] }), "0=&lt;a&gt; 1=b ");
  },
  joi() {
    const schema = Joi.object({ email: Joi.string().email(), port: Joi.number().port() });
    same(schema.validate({ email: "é@bücher.de", port: "80" }), {
      value: { email: "é@bücher.de", port: 80 },
    });
    same(schema.validate({ port: 70000 }).error?.message, '"port" must be a valid port');
  },
  async jose() {
    const key = new TextEncoder().encode(SECRET);
    const token = await new jose.SignJWT({ sub: "ada" })
      .setProtectedHeader({ alg: "HS256" })
      .sign(key);
    same((await jose.jwtVerify(token, key)).payload, { sub: "ada" });
    same(jwt.verify(token, SECRET), { sub: "ada" });
  },
  "js-yaml": () => same(loadYaml("a: &x [1, two]\nb: *x"), { a: [1, "two"], b: [1, "two"] }),
  jsonwebtoken() {
    const token = jwt.sign({ sub: "ada" }, SECRET, { expiresIn: "1h" });
    same(Object(jwt.verify(token, SECRET)).sub, "ada");
    throws(() => jwt.verify(token, "another"), /invalid signature/);
  },
  lodash() {
    same(_.mapValues(_.groupBy([1.2, 1.7, 2.1], Math.floor), _.size), { 1: 2, 2: 1 });
    same([_.camelCase("déjà vu"), _.template("hi <%- x %>")({ x: "<" })], ["dejaVu", "hi &lt;"]);
    same(_.cloneDeep(/\p{Lu}/u).test("É"), true);
  },
  luxon() {
    const time = DateTime.fromISO("2024-03-09T12:00", { zone: "America/New_York" }).plus({
      days: 1,
    });
    same([time.toISO(), time.offsetNameShort], ["2024-03-10T12:00:00.000-04:00", "EDT"]);
    same(time.setLocale("de").toLocaleString(DateTime.DATE_HUGE), "Sonntag, 10. März 2024");
    same(time.toRelative({ base: time.plus({ hours: 3 }) }), "3 hours ago");
  },
  "markdown-it"() {
    const html = new MarkdownIt({ linkify: true }).renderInline("*a* http://bücher.de");
    same(html, '<em>a</em> <a href="http://xn--bcher-kva.de">http://bücher.de</a>');
  },
  marked: () =>
    same(
      marked.parse("# T\n**é**, «*x*»"),
      "<h1>T</h1>\n<p><strong>é</strong>, «<em>x</em>»</p>\n",
    ),
  mustache: () => same(Mustache.render("{{#a}}{{.}};{{/a}}", { a: [1, "&"] }), "1;&amp;;"),
  nanoid: () => same([nanoid().length, nanoid() === nanoid()], [21, false]),
  papaparse() {
    const { data } = Papa.parse("a;b\n1;true", { header: true, dynamicTyping: true });
    same([data, Papa.unparse([["x,y", 2]])], [[{ a: 1, b: true }], '"x,y",2']);
  },
  qs: () => same(qs.parse("a[b][]=1&a[b][]=%C3%A9"), { a: { b: ["1", "é"] } }),
  semver: () => same(semver.maxSatisfying(["1.2.3", "1.10.0", "2.0.0"], "^1.2"), "1.10.0"),
  uuid() {
    same(uuid.v5("www.example.com", uuid.v5.DNS), "2ed6657d-e927-568b-95e1-2665a8aea6a2");
    same(
      [uuid.version(uuid.v4()), uuid.version(uuid.v7()), uuid.v4() === uuid.v4()],
      [4, 7, false],
    );
  },
  validator() {
    same([validator.isEmail("a@b.co"), validator.isIBAN("DE89370400440532013001")], [true, false]);
  },
  yaml() {
    same(YAML.parse("a: [1, {b: é}]\nc: |\n  x\n"), { a: [1, { b: "é" }], c: "x\n" });
    same(YAML.stringify({ a: ["1", 2] }), 'a:\n  - "1"\n  - 2\n');
  },
  zod() {
    same(User.parse({ email: "a@b.co", mood: "🙂", age: "3" }).age, 3);
    const { error } = User.safeParse({ email: "a", mood: "x", age: 1 });
    same(
      error?.issues.flatMap((issue) => issue.path),
      ["email", "mood"],
    );
  },
};
