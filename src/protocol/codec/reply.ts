// Writes a reply from templates. One that is deflated never exists as plain text.

import { beginBlock, endBlock, position, putText } from './deflate';
import { DATE_LENGTH, Hole, PhraseField, PieceField, RecordField } from './structs';

/** The address and the length of what a piece stands for, as the low and the high half. */
function textOf(kind: usize, record: usize): u64 {
  if (kind > (Hole.Last as usize))
    return span(kind + PhraseField.Octets, load<usize>(kind, PhraseField.Length));
  const own = load<usize>(record, RecordField.OwnLength);
  if (kind == Hole.Name) return span(record + RecordField.Octets, own);
  if (kind == Hole.Zone)
    return span(record + RecordField.Octets + own, load<usize>(record, RecordField.Length) - own);
  if (kind == Hole.Text) return load<u64>(record, RecordField.Text);
  return span(record + RecordField.Dates + (kind - Hole.Date) * DATE_LENGTH, DATE_LENGTH);
}

function span(start: usize, length: usize): u64 {
  return (start as u64) | ((length as u64) << 32);
}

/** It may touch 31 octets past the end. */
function copyTemplate(out: usize, piece: usize, record: usize): usize {
  for (; load<usize>(piece) != Hole.End; piece += PieceField.Size) {
    const kind = load<usize>(piece);
    const text = textOf(kind, record);
    const end = out + ((text >> 32) as usize);
    for (let from = text as usize; out < end; from += 32, out += 32) {
      v128.store(out, v128.load(from));
      v128.store(out, v128.load(from, 16), 16);
    }
    out = end;
  }
  return out;
}

/** Writes the template `open`, the result sets of `count` records, and `close`. Returns where that ends. */
export function writePlain(out: usize, open: usize, record: usize, count: i32, close: usize): usize {
  out = copyTemplate(out, open, record);
  for (; count > 0; count--, record += RecordField.Size)
    out = copyTemplate(out, load<usize>(record, RecordField.Template), record);
  return copyTemplate(out, close, record);
}

/** Tells the deflater where each piece has stood before. */
function deflateTemplate(piece: usize, record: usize): void {
  let nameAt: i64 = 0;
  let zoneAt: i64 = 0;
  for (; load<usize>(piece) != Hole.End; piece += PieceField.Size) {
    const kind = load<usize>(piece);
    let earlier: i64 = 0;
    if (kind > (Hole.Last as usize)) {
      earlier = load<i64>(kind, PhraseField.SeenAt);
      store<i64>(kind, position, PhraseField.SeenAt);
    } else if (kind == Hole.Name) {
      earlier = nameAt;
      nameAt = position;
    } else if (kind == Hole.Zone) {
      // The same place in an earlier result set lets one match run on from the phrase before to the one behind.
      const zone = load<i32>(record, RecordField.ZoneNumber);
      earlier = select<i64>(
        load<i64>(piece, PieceField.SeenAt),
        zoneAt,
        load<i32>(piece, PieceField.SeenZone) == zone,
      );
      store<i32>(piece, zone, PieceField.SeenZone);
      store<i64>(piece, position, PieceField.SeenAt);
      zoneAt = position;
    }
    const text = textOf(kind, record);
    putText(text as usize, (text >> 32) as i32, earlier);
  }
}

/** As `writePlain`. No octet grows beyond nine bits. */
export function writeDeflated(out: usize, open: usize, record: usize, count: i32, close: usize): usize {
  beginBlock(out);
  deflateTemplate(open, record);
  for (; count > 0; count--, record += RecordField.Size)
    deflateTemplate(load<usize>(record, RecordField.Template), record);
  deflateTemplate(close, record);
  return endBlock();
}
