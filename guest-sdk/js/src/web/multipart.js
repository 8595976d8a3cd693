// `FormData` as `multipart/form-data`, and back.

/** @param {string} text */
const withCrlf = (text) => text.replace(/\r\n?|\n/g, "\r\n");

/** @param {string} text */
const quote = (text) => `"${text.replace(/[\r\n"]/g, encodeURIComponent)}"`;

/** @param {FormData} form */
export function encodeMultipart(form) {
  const boundary = `hostel-${crypto.randomUUID()}`;
  const parts = [...form].flatMap(([name, value]) => {
    const head = `--${boundary}\r\nContent-Disposition: form-data; name=${quote(withCrlf(name))}`;
    if (typeof value === "string") return `${head}\r\n\r\n${withCrlf(value)}\r\n`;
    const type = value.type || "application/octet-stream";
    return [
      `${head}; filename=${quote(value.name)}\r\nContent-Type: ${type}\r\n\r\n`,
      value,
      "\r\n",
    ];
  });
  const type = `multipart/form-data; boundary=${boundary}`;
  return new Blob([...parts, `--${boundary}--\r\n`], { type });
}

/** @type {(header: string, name: string) => string | undefined} */
function parameter(header, name) {
  const match = header.match(new RegExp(`;\\s*${name}=(?:"([^"]*)"|([^;\\s]+))`, "i"));
  return (match?.[1] ?? match?.[2])?.replace(/%0A|%0D|%22/g, decodeURIComponent);
}

/** @type {(bytes: Uint8Array<ArrayBuffer>, type: string) => FormData} */
export function decodeMultipart(bytes, type) {
  const malformed = () => new TypeError("the body is not valid multipart/form-data");
  const delimiter = `\r\n--${parameter(type, "boundary")}`;
  // This has one character for each byte, so that its positions are the bytes' too.
  const text = new TextDecoder("latin1").decode(bytes);
  const [form, utf8] = [new FormData(), new TextDecoder("utf-8", { ignoreBOM: true })];

  const first = `\r\n${text}`.indexOf(delimiter);
  if (first < 0) throw malformed();
  for (let start = first + delimiter.length - 2; !text.startsWith("--", start);) {
    const [headEnd, end] = [text.indexOf("\r\n\r\n", start), text.indexOf(delimiter, start)];
    if (headEnd < 0 || end < headEnd) throw malformed();
    const head = utf8.decode(bytes.subarray(start, headEnd));
    const disposition = head.match(/^content-disposition:(.*)/im)?.[1] ?? "";
    const [name, fileName] = [parameter(disposition, "name"), parameter(disposition, "filename")];
    const content = bytes.subarray(headEnd + 4, end);
    if (name === undefined) throw malformed();
    if (fileName === undefined) {
      form.append(name, utf8.decode(content));
    } else {
      const type = head.match(/^content-type:(.*)/im)?.[1].trim() ?? "text/plain";
      form.append(name, new File([content], fileName, { type }));
    }
    start = end + delimiter.length;
  }
  return form;
}
