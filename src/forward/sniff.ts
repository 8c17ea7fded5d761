// Reads the host that a connection names in its first bytes: HTTP's Host, HTTP/2's :authority, or a TLS server name.
import { Buffer } from "node:buffer";
import { hostName, pageHost } from "../system/host_header.ts";
import { firstRequest, PREFACE } from "./http2_opening.ts";

/** Room for the headers of an HTTP/2 request, and for the 64 KB of its body that may come before they can be passed on. */
export const MAX_OPENING_BYTES = 128 * 1024;

export interface Opening {
  /** "undecided" could still turn out to be HTTP or TLS. */
  protocol: "http" | "http2" | "tls" | "other" | "undecided";
  /** False while more bytes are needed. */
  complete: boolean;
  /** In lower case, without a port. */
  host?: string;
  /** Likewise, the host of the page that asks. */
  page?: string;
}

const OTHER: Opening = { protocol: "other", complete: true };
const UNDECIDED: Opening = { protocol: "undecided", complete: false };
const METHODS = ["GET ", "HEAD ", "POST ", "PUT ", "PATCH ", "DELETE ", "OPTIONS ", "CONNECT ", "TRACE ", "PROPFIND "];
const TLS_HANDSHAKE = 22;

export function sniff(bytes: Uint8Array): Opening {
  if (bytes.length === 0) return UNDECIDED;
  const buffer = (): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (bytes[0] === TLS_HANDSHAKE) return sniffTls(buffer());
  if (bytes[0] < 0x41 || bytes[0] > 0x5a) return OTHER;
  const text = buffer().toString("latin1");
  if (text.startsWith(PREFACE)) return sniffHttp2(bytes);
  return PREFACE.startsWith(text) ? UNDECIDED : sniffHttp(text);
}

function sniffHttp2(bytes: Uint8Array): Opening {
  const fields = firstRequest(bytes);
  if (!fields) return { protocol: "http2", complete: false };
  const host = hostName(fields.get(":authority") ?? fields.get("host"));
  return { protocol: "http2", complete: true, host, page: pageHost(fields.get("origin"), fields.get("referer")) };
}

function sniffHttp(text: string): Opening {
  const lineEnd = text.indexOf("\n");
  if (lineEnd < 0) {
    if (/^[A-Z-]{3,20} (\/|\*|https?:\/\/)[!-\xff]*( [HTP/1.0]{0,8}\r?)?$/.test(text)) {
      return { protocol: "http", complete: false };
    }
    return METHODS.some((method) => (method + "https://").startsWith(text) || (method + "http://").startsWith(text))
      ? UNDECIDED
      : OTHER;
  }
  if (!/^[A-Z-]{3,20} [!-\xff]+ HTTP\/1\.[01]\r?$/.test(text.slice(0, lineEnd))) return OTHER;
  const end = /\n\r?\n/.exec(text)?.index;
  const head = end === undefined ? text : text.slice(0, end + 1);
  const host = hostName(/\nhost:([^\n]*)\n/i.exec(head)?.[1]);
  const page = pageHost(/\norigin:([^\n]*)\n/i.exec(head)?.[1], /\nreferer:([^\n]*)\n/i.exec(head)?.[1]);
  // A head that is too long to be read to its end is still the business of the host that it has named.
  const complete = end !== undefined || host !== undefined && text.length >= MAX_OPENING_BYTES;
  return { protocol: "http", complete, host, page };
}

function sniffTls(bytes: Buffer): Opening {
  // A ClientHello may be spread over any number of records.
  const parts: Buffer[] = [];
  for (let at = 0; at < bytes.length;) {
    if (bytes[at] !== TLS_HANDSHAKE || (bytes[at + 1] ?? 3) !== 3) {
      if (at === 0) return OTHER;
      break;
    }
    if (at + 5 > bytes.length) break;
    const end = at + 5 + bytes.readUInt16BE(at + 3);
    parts.push(bytes.subarray(at + 5, end));
    at = end;
  }
  const hello = Buffer.concat(parts);
  if (hello.length === 0) return UNDECIDED;
  if (hello[0] !== 1) return OTHER;
  if (hello.length < 4 || hello.length < 4 + hello.readUIntBE(1, 3)) return { protocol: "tls", complete: false };
  return { protocol: "tls", complete: true, host: hostName(serverName(hello)) };
}

function serverName(hello: Buffer): string | undefined {
  try {
    let at = 4 + 2 + 32; // The message's header, the version and the random bytes.
    at += 1 + hello.readUInt8(at); // The session id.
    at += 2 + hello.readUInt16BE(at); // The cipher suites.
    at += 1 + hello.readUInt8(at); // The compression methods.
    for (at += 2; hello.readUInt16BE(at) !== 0;) at += 4 + hello.readUInt16BE(at + 2);
    return hello.toString("latin1", at + 9, at + 9 + hello.readUInt16BE(at + 7));
  } catch {
    return undefined; // The extensions ended without one.
  }
}
