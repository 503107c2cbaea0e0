import type { Name } from '../../../core/names/name.js';
import type { Quote } from '../../../core/rules/prices.js';
import type { XmlElement } from '../../../protocol/xml/element.js';

/** The settings of an entry that bear on extensions. */
export interface ExtensionSettings {
  /** With false, the registry has no premium names, and no price extension is used. */
  fees: boolean;
  /** The currency of amounts in an extension that names none. */
  currency: string;
  /** The namestore's `subProduct` for each zone. */
  subProducts: Record<string, string>;
}

/** What decides which extensions a session uses. `offered` are the namespaces in the greeting. */
export interface Terms extends ExtensionSettings {
  offered: readonly string[];
  password: string;
}

/** An extension that a session uses. The login names its `uri`. */
export interface Extension {
  uri: string;
  /** What the login has in the password's place, and in its `<extension>`. */
  login?: { password: string; xml: string };
  /** Whether a check may have the names of only one zone. */
  isByZone?: boolean;
  /** Its part of a check's `<extension>`. */
  writeCheck?(names: readonly Name[]): string;
  /** Only for a price extension. `data` are the elements of the reply's `<extension>` that are in its namespace. */
  readQuotes?(data: readonly XmlElement[], names: readonly Name[]): Quote[];
  /** Whether a reply has left out a cost because it has room for only one currency. */
  lacksCurrency?(response: XmlElement): boolean;
}

/** Undefined if the registry does not offer the extension, or if it is not needed. */
export type Chooser = (terms: Terms) => Extension | undefined;
