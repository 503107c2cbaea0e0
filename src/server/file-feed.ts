import { rulesOf, sourcesOf, stalenessOf } from '../config/derived.js';
import type { Config } from '../config/schema.js';
import { ContentsBuilder } from '../dchk/builder.js';
import { Dataset } from '../dchk/dataset.js';
import type { Loaded } from '../sources/load.js';
import type { Feed, FeedHost } from './feed.js';
import { runLoader } from './loader.js';

/** The small appliance: an index built from files, and replaced whole on a reload. */
export class FileFeed implements Feed {
  asOf: number | undefined;
  skipped = 0;

  constructor(private readonly host: FeedHost) {}

  async load(config: Config): Promise<void> {
    const { contents, asOf, skipped } = await this.read(config);
    const dataset = Dataset.from(contents, rulesOf(config));
    dataset.trustUntil(asOf === undefined ? Infinity : asOf + stalenessOf(config));
    this.asOf = asOf;
    this.skipped = skipped;
    await this.host.publish(dataset);
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  /** With no files, everything goes to the sibling, and nothing here can age. */
  private async read(config: Config): Promise<Omit<Loaded, 'asOf'> & { asOf?: number }> {
    const { host } = this;
    if (config.files.length === 0)
      return { contents: await new ContentsBuilder().finish([], Date.now()), skipped: 0 };
    const previous = config.force ? undefined : host.dataset?.image;
    return runLoader({ type: 'load', sources: sourcesOf(config), previous }, host, host.stopping);
  }
}
