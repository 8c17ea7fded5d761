// A slot is one /24 from 127.10.1.0 to 127.254.254.0. Its project has .1, and the services follow.

export const SLOTS = 62_230;
export const FIRST_SERVICE = 2;
export const LAST_SERVICE = 254;

export const LOCALHOST = "127.0.0.1";
export const LOCALHOST_V6 = "::1";
export const WILDCARD = "0.0.0.0";
export const WILDCARD_V6 = "::";

/** 32-bit FNV-1a of the text's UTF-8 bytes. */
export function fnv1a(text: string): number {
  return new TextEncoder().encode(text).reduce((hash, byte) => Math.imul(hash ^ byte, 0x01000193) >>> 0, 0x811c9dc5);
}

export function addressOf(slot: number, number = 1): string {
  return `127.${10 + Math.floor(slot / 254)}.${1 + slot % 254}.${number}`;
}

/** The slot of a project's address. */
export function slotOf(address: string): number | undefined {
  const [, x, y] = address.split(".").map(Number);
  const slot = (x - 10) * 254 + y - 1;
  return Number.isInteger(slot) && slot >= 0 && slot < SLOTS && addressOf(slot) === address ? slot : undefined;
}

/** Whether a project or a service may have this address. */
export function isInSlot(address: string): boolean {
  const [, network, number] = /^(.*)\.(\d+)$/.exec(address) ?? [];
  return Number(number) >= 1 && Number(number) <= LAST_SERVICE && slotOf(`${network}.1`) !== undefined;
}

/** The slot that a name hashes to, or the next free one. */
export function freeSlot(name: string, taken: ReadonlySet<number>): number {
  if (taken.size >= SLOTS) throw new RangeError(`All ${SLOTS} project addresses are leased.`);
  let slot = fnv1a(name) % SLOTS;
  while (taken.has(slot)) slot = (slot + 1) % SLOTS;
  return slot;
}

export function isLoopback(address: string): boolean {
  return address.startsWith("127.") || address === LOCALHOST_V6;
}

export function isWildcard(address: string): boolean {
  return address === WILDCARD || address === WILDCARD_V6;
}

/** Whether devproxy's socket on `ours` keeps Docker from binding `theirs`. Docker's 0.0.0.0 covers both families. */
export function collide(ours: string, theirs: string): boolean {
  if (ours === theirs || theirs === WILDCARD || ours === WILDCARD_V6) return true;
  return ours === WILDCARD ? !theirs.includes(":") : theirs === WILDCARD_V6 && ours.includes(":");
}
