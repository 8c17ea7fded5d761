// Requests and responses as routes see them, whichever version of HTTP carried them.
import type { RouterEntrance } from "../plan/model.ts";
import type { Middleware } from "../plan/routes/model.ts";
import type { Fields } from "./fields.ts";
import type { Wire } from "./wire/wire.ts";

export interface HttpClient {
  address: string;
  /** The port that it connected to. */
  port: number;
  tls: boolean;
  public: boolean;
  ask?: RouterEntrance["ask"];
}

/** Bytes that stay valid until the next read, or null at the end. */
export type Piece = Uint8Array | null;

export interface Body {
  /** Absent where it is known only at the end. */
  readonly length?: number;
  /** Present after the last piece, if there are any. */
  readonly trailers?: Fields;
  /** Gives what has already arrived without a promise, so that a small message leaves in one write. */
  read(): Piece | Promise<Piece>;
  /** Gives up the rest. Harmless after the end. */
  cancel(): void;
}

export interface HttpRequest {
  readonly client: HttpClient;
  readonly version: string;
  readonly method: string;
  /** The path and query as the client sent them. */
  readonly target: string;
  /** The host and port as the client sent them. */
  readonly authority: string;
  /** In lower case, without port or final dot. */
  readonly host: string;
  /** The protocol that the client asks to switch to. */
  readonly upgrade: string | undefined;
  readonly headers: Fields;
  /** When its head was complete, by `performance.now`. */
  readonly arrived: number;
  path: string;
  /** Empty, or with its question mark. */
  query: string;
  body: Body | undefined;
  timeouts: Middleware["timeouts"];
  /** The route that took it, and whom that route let in. */
  routeId: string | undefined;
  user: string | undefined;
  /** What the route's pattern captured. */
  groups: string[] | undefined;
  /** Set once the client has gone. `onAbandon` is called at that moment. */
  abandoned: boolean;
  onAbandon: (() => void) | undefined;
}

export interface HttpResponse {
  status: number;
  /** The upstream's own reason phrase. */
  reason?: string;
  headers: Fields;
  /** In an answer to HEAD, only its length is used. */
  body?: Body;
  /** With status 101: the connection that now speaks the other protocol. */
  tunnel?: Wire;
}

export type Handler = (request: HttpRequest) => HttpResponse | Promise<HttpResponse>;

/** What a connection hands its requests to. */
export interface HttpResponder {
  respond: Handler;
  /** Called once for each request, when its response has ended or broken off. */
  finished(request: HttpRequest, status: number, bodyBytes: number): void;
}

/** A message that breaks the protocol or a limit. The status is for a client that sent one. */
export class BadMessage extends Error {
  constructor(message: string, readonly status: number = 400) {
    super(message);
  }
}

export function bodyOf(bytes: Uint8Array): Body {
  let rest: Piece = bytes;
  return {
    length: bytes.length,
    read(): Piece {
      const piece = rest;
      rest = null;
      return piece;
    },
    cancel(): void {},
  };
}

export function abandon(request: HttpRequest): void {
  request.abandoned = true;
  request.onAbandon?.();
}

/** Gives a response's body up when its client leaves, or now if it has left. */
export function cancelOnAbandon(request: HttpRequest, { body }: HttpResponse): void {
  if (request.abandoned) body?.cancel();
  else request.onAbandon = () => body?.cancel();
}

/** Whether a body follows the head of such a response. */
export function carriesBody(method: string, status: number): boolean {
  return method !== "HEAD" && status >= 200 && status !== 204 && status !== 304;
}

/** gRPC-Web is not: it works over any version of HTTP. */
export function isGrpc({ version, headers }: Pick<HttpRequest, "version" | "headers">): boolean {
  return version === "2.0" && /^application\/grpc(?:$|[+;])/i.test(headers.get("content-type") ?? "");
}
