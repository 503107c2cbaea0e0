// RFC 8945.

import { createHmac, timingSafeEqual, type Hmac } from 'node:crypto';
import { ProtocolError } from '../../core/errors.js';
import type { TsigAlgorithm } from './algorithms.js';
import { Class, HEADER, Type, type Message } from './message.js';
import { writeCounted, writeName, writeNumber, writeRecord } from './write.js';

export interface TsigKey {
  name: string;
  algorithm: TsigAlgorithm;
  secret: Uint8Array;
}

interface Signature {
  name: string;
  algorithm: string;
  /** In seconds. */
  time: number;
  fudge: number;
  mac: Buffer;
  originalId: number;
  error: number;
  other: Buffer;
}

export const TsigCode = { BADSIG: 16, BADKEY: 17, BADTIME: 18, BADTRUNC: 22 } as const;
const EXPLANATIONS: Record<number, string> = {
  [TsigCode.BADSIG]: 'BADSIG: the secret differs',
  [TsigCode.BADKEY]: "BADKEY: the key's name or algorithm is not known",
  [TsigCode.BADTIME]: 'BADTIME: the clocks are too far apart',
  [TsigCode.BADTRUNC]: 'BADTRUNC: the signature is cut short',
};

const FUDGE_SECONDS = 300;
/** RFC 8945 5.3.1. */
const MAX_UNSIGNED = 99;
const ADDITIONAL_COUNT = 10;
const NOTHING = Buffer.alloc(0);

export class TsigError extends ProtocolError {
  constructor(readonly tsigCode: number) {
    super(`a message has a bad TSIG signature (${EXPLANATIONS[tsigCode]})`);
  }
}

function signatureOf(message: Message): Signature | undefined {
  const record = message.signature;
  if (!record) return undefined;
  const data = message.dataOf(record);
  const signature = {
    name: record.name,
    algorithm: data.name(),
    time: data.number(6),
    fudge: data.number(2),
    mac: data.counted(),
    originalId: data.number(2),
    error: data.number(2),
    other: data.counted(),
  };
  if (data.at < record.end || record.class !== Class.ANY || record.ttl !== 0)
    throw new ProtocolError('a TSIG record is malformed');
  return signature;
}

/** Why the other side did not take our signature, if it says so. */
export function complaintIn(message: Message): string | undefined {
  const error = signatureOf(message)?.error;
  return error ? (EXPLANATIONS[error] ?? `TSIG error ${error}`) : undefined;
}

/** A request and its replies, in each of which the signature covers the one before. */
export class TsigChain {
  private digest: Hmac;
  private signed = 0;
  private unsigned = 0;

  constructor(private readonly key: TsigKey) {
    this.digest = this.start();
  }

  /** Whether the last message was signed, as the last of a transfer has to be. */
  get isSealed(): boolean {
    return this.unsigned === 0;
  }

  sign(message: Buffer): Buffer {
    const fields = { ...this.key, time: now(), fudge: FUDGE_SECONDS, error: 0, other: NOTHING };
    return append(message, { ...fields, mac: this.link(message, fields) });
  }

  /** Answers a request whose signature is refused (5.2). Only a wrong time gets a signed answer, from its chain. */
  static refuse(response: Buffer, request: Message, error: number, chain: TsigChain | undefined): Buffer {
    const signer = error === TsigCode.BADTIME ? chain : undefined;
    const fields = {
      ...(signatureOf(request) as Signature),
      error,
      other: signer ? writeNumber(now(), 6) : NOTHING,
    };
    return append(response, { ...fields, mac: signer?.link(response, fields) ?? NOTHING });
  }

  /** Throws a ProtocolError unless the message is the next of the chain. */
  verify(message: Message): void {
    const signature = signatureOf(message);
    if (!signature) {
      if (this.signed < 2 || ++this.unsigned > MAX_UNSIGNED)
        throw new ProtocolError('a message has no TSIG signature');
      this.digest.update(message.bytes);
      return;
    }
    if (signature.name !== this.key.name || signature.algorithm !== this.key.algorithm)
      throw new TsigError(TsigCode.BADKEY);
    const header = Buffer.from(message.bytes.subarray(0, HEADER));
    header.writeUint16BE(signature.originalId);
    header.writeUint16BE(header.readUint16BE(ADDITIONAL_COUNT) - 1, ADDITIONAL_COUNT);
    this.digest.update(header);
    const mac = this.link(message.bytes.subarray(HEADER, message.signature?.start), signature);
    if (mac.length !== signature.mac.length || !timingSafeEqual(mac, signature.mac))
      throw new TsigError(TsigCode.BADSIG);
    if (Math.abs(now() - signature.time) > signature.fudge) throw new TsigError(TsigCode.BADTIME);
  }

  /** Ends the running digest with a message and its variables (4.3), and begins the next with that MAC. */
  private link(
    message: Buffer,
    { name, algorithm, time, fudge, error, other }: Omit<Signature, 'mac' | 'originalId'>,
  ): Buffer {
    const timers = [writeNumber(time, 6), writeNumber(fudge, 2)];
    const head = [writeName(name), writeNumber(Class.ANY, 2), writeNumber(0, 4), writeName(algorithm)];
    // After the request and the first reply, only the timers are covered.
    const variables =
      this.signed++ < 2 ? [...head, ...timers, writeNumber(error, 2), writeCounted(other)] : timers;
    const mac = this.digest.update(message).update(Buffer.concat(variables)).digest();
    this.digest = this.start().update(writeCounted(mac));
    this.unsigned = 0;
    return mac;
  }

  private start(): Hmac {
    return createHmac(this.key.algorithm.replace('hmac-', ''), this.key.secret);
  }
}

function now(): number {
  return Math.floor(Date.now() / 1000);
}

function append(
  message: Buffer,
  { name, algorithm, time, fudge, mac, error, other }: Omit<Signature, 'originalId'>,
): Buffer {
  const data = Buffer.concat([
    writeName(algorithm),
    writeNumber(time, 6),
    writeNumber(fudge, 2),
    writeCounted(mac),
    message.subarray(0, 2),
    writeNumber(error, 2),
    writeCounted(other),
  ]);
  const signed = Buffer.concat([message, writeRecord({ name, type: Type.TSIG, class: Class.ANY }, data)]);
  signed.writeUint16BE(message.readUint16BE(ADDITIONAL_COUNT) + 1, ADDITIONAL_COUNT);
  return signed;
}
