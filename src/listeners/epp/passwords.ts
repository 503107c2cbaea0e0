import { createHash, randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { collapse } from '../../protocol/xml/element.js';

export interface Credentials {
  password?: string;
  passwordHash?: string;
}

/** scrypt in the PHC string format. Its cost is bounded, so that a login takes at most 128 MiB. */
export const PASSWORD_HASH =
  /^\$scrypt\$ln=(1[0-7]),r=([1-8]),p=([1-8])\$([A-Za-z\d+/]{11,})\$([A-Za-z\d+/]{22,})$/;
const COST = [15, 8, 1];

function derive(password: string, salt: Buffer, length: number, [ln, r, p]: number[]): Promise<Buffer> {
  return new Promise((resolve, reject) =>
    scrypt(password, salt, length, { N: 2 ** ln, r, p, maxmem: 2 ** 28 }, (error, key) =>
      error ? reject(error) : resolve(key),
    ),
  );
}

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16);
  const parts = [salt, await derive(password, salt, 32, COST)].map((part) =>
    part.toString('base64').replaceAll('=', ''),
  );
  return `$scrypt$ln=${COST[0]},r=${COST[1]},p=${COST[2]}$${parts.join('$')}`;
}

/** It takes as long for an account that does not exist. */
export async function isPassword(
  given: string,
  { password, passwordHash = '' }: Credentials = {},
): Promise<boolean> {
  const [found, ln, r, p, salt, hash] = PASSWORD_HASH.exec(passwordHash) ?? [];
  if (found !== undefined) {
    const expected = Buffer.from(hash, 'base64');
    return timingSafeEqual(
      await derive(given, Buffer.from(salt, 'base64'), expected.length, [ln, r, p].map(Number)),
      expected,
    );
  }
  await derive(given, randomBytes(16), 32, COST);
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return password !== undefined && timingSafeEqual(digest(given), digest(collapse(password)));
}
