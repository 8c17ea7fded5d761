// The host names in a request's headers.

/** In lower case, without a port or a final dot. */
export function hostName(written?: string): string | undefined {
  const host = written?.trim().toLowerCase().replace(/\.?(:\d*)?$/, "");
  return host && host.length <= 253 ? host : undefined;
}

/** The host of the page that asks. */
export function pageHost(origin?: string, referer?: string): string | undefined {
  const hostOf = (url?: string): string | undefined => url && hostName(/^\s*[a-z]+:\/\/([^/?#\s]*)/i.exec(url)?.[1]);
  return hostOf(origin) || hostOf(referer) || undefined;
}
