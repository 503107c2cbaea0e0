import type { Duplex } from 'node:stream';
import { ConnectionError, ProtocolError, RefusedError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { escapeXml, type XmlElement } from '../xml/element.js';
import { refuseAll, type Channel, type Handler, type Reply, type Response } from './channel.js';
import { MAX_NUMBER } from './frame.js';
import { beepXml, Code, expect, profileXml, readBeepXml, readProfiles } from './messages.js';
import { Multiplexer, type FlowOptions } from './multiplexer.js';

/** A channel that a profile has agreed to. */
export interface Opened {
  handler: Handler;
  /** The answer to content that came with the start, and what to do once that answer is sent. */
  content?: string;
  onSent?: () => void;
}

export interface Profile {
  uri: string;
  /** Throws a RefusedError to decline. */
  open(session: Session, content: string): Opened | Promise<Opened>;
}

export interface SessionOptions extends FlowOptions {
  role: 'initiator' | 'listener';
  profiles?: readonly Profile[];
}

/** A BEEP session in either role: the greeting, and starting and closing channels (RFC 3080 2.3). */
export class Session {
  readonly link: Multiplexer;
  /** The profiles that the peer offers. Rejects if it declines the session. */
  readonly greeting: Promise<string[]>;
  /** From the peer's first successful start. */
  serverName: string | undefined;
  /** Set by a SASL profile. Null is an anonymous login. */
  identity: string | null | undefined;

  private readonly zero: Channel;
  private started = false;
  private nextNumber: number;

  constructor(
    socket: Duplex,
    private readonly options: SessionOptions,
  ) {
    this.link = new Multiplexer(socket, options);
    this.nextNumber = options.role === 'initiator' ? 1 : 2;
    this.zero = this.link.add(0, (payload) => this.manage(readBeepXml(payload)));
    const offered = (options.profiles ?? []).map(({ uri }) => profileXml(uri)).join('');
    this.zero.outbox.push({
      type: 'RPY',
      msgno: 0,
      payload: beepXml(offered ? `<greeting>${offered}</greeting>` : '<greeting/>'),
    });
    this.link.wake();
    this.greeting = this.zero
      .expect(0)
      .then((reply) => readProfiles(this.read(reply, 'greeting').children).map(({ uri }) => uri));
    this.greeting.catch((error: Error) => this.link.abort(error));
  }

  /** Starts a channel. `content` is piggybacked, and so is the peer's answer to it. */
  async start(
    uri: string,
    { serverName, content }: { serverName?: string; content?: string } = {},
  ): Promise<{ channel: Channel; content: string }> {
    const number = this.nextNumber;
    this.nextNumber += 2;
    // Made first, since the peer may use the channel right behind its reply.
    const channel = this.link.add(number, refuseAll);
    try {
      const server = serverName ? ` serverName="${escapeXml(serverName)}"` : '';
      const answer = await this.ask(
        `<start number="${number}"${server}>${profileXml(uri, content)}</start>`,
        'profile',
      );
      const [chosen] = readProfiles([answer]);
      if (chosen.uri !== uri)
        throw new ProtocolError('the BEEP peer started a profile that was not asked for');
      return { channel, content: chosen.content };
    } catch (error) {
      this.link.remove(number);
      throw error;
    }
  }

  /** Ends the session in good order (RFC 3080 2.4). */
  async release(): Promise<void> {
    await this.drain();
    await this.ask(`<close number="0" code="${Code.Success}"/>`, 'ok');
    this.link.abort();
  }

  /** Resolves once no exchange is under way, except on channel 0. */
  drain(): Promise<void> {
    const { channels } = this.link;
    return this.link.until(() =>
      [...channels.values()].every((channel) => channel.idle || channel === this.zero),
    );
  }

  private async ask(xml: string, expected: string): Promise<XmlElement> {
    if (!this.link.open) throw new ConnectionError('the BEEP session has ended');
    return this.read(await this.zero.request(beepXml(xml)), expected);
  }

  /** RFC 3080 2.2.2.1: a poorly formed reply on channel 0 ends the session. */
  private read({ payload }: Reply, expected: string): XmlElement {
    try {
      return expect(readBeepXml(payload), expected);
    } catch (error) {
      if (error instanceof ProtocolError) this.link.abort(error);
      throw error;
    }
  }

  private manage(element: XmlElement): Promise<Response> {
    const text = element.attributes.get('number') ?? (element.name === 'close' ? '0' : '');
    if (element.name !== 'start' && element.name !== 'close')
      throw new RefusedError(Code.Syntax, 'expected <start> or <close>');
    if (!/^\d{1,10}$/.test(text) || Number(text) > MAX_NUMBER)
      throw new RefusedError(Code.ParameterSyntax, 'not a channel number');
    return element.name === 'start' ? this.onStart(Number(text), element) : this.onClose(Number(text));
  }

  private async onStart(number: number, start: XmlElement): Promise<Response> {
    const { link, options } = this;
    if (number === 0 || number % 2 === this.nextNumber % 2) {
      throw new RefusedError(
        Code.ParameterSyntax,
        `the channel number must be ${options.role === 'listener' ? 'odd' : 'even'}`,
      );
    }
    if (link.channels.has(number))
      throw new RefusedError(Code.InvalidParameter, 'the channel is already open');
    if (link.channels.size > LIMITS.beepChannels)
      throw new RefusedError(Code.NotTaken, `at most ${LIMITS.beepChannels} channels`);

    for (const { uri, content } of readProfiles(start.children)) {
      const profile = options.profiles?.find((candidate) => candidate.uri === uri);
      if (!profile) continue;
      if (!this.started) this.serverName = start.attributes.get('serverName');
      const opened = await profile.open(this, content);
      this.started = true;
      link.add(number, opened.handler);
      return { reply: beepXml(profileXml(uri, opened.content)), onSent: opened.onSent };
    }
    throw new RefusedError(Code.NotTaken, 'none of these profiles is offered');
  }

  private async onClose(number: number): Promise<Response> {
    const { link } = this;
    const reply = beepXml('<ok/>');
    const channel = link.channels.get(number);
    if (!channel) throw new RefusedError(Code.InvalidParameter, 'there is no such channel');
    if (number === 0) {
      await this.drain();
      return { reply, onSent: () => link.socket.end(() => link.abort()) };
    }
    await link.until(() => channel.idle);
    link.remove(number);
    return { reply };
  }
}
