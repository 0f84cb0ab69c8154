// A row as SQLite stores it: a header with the type and size of each value, and then the values.
// See https://www.sqlite.org/fileformat2.html#record_format.
import { ByteBuilder } from '../../byte-builder.js';

export const enum Serial {
  Null = 0,
  Int8 = 1,
  Int16 = 2,
  Int32 = 4,
  Int64 = 6,
  Double = 7,
  Zero = 8,
  /** These two are followed by twice the number of bytes. */
  Blob = 12,
  Text = 13,
}

export const MAX_VARINT_BYTES = 8;

export function varintBytes(value: number): number {
  let length = 1;
  for (let limit = 128; value >= limit; limit *= 128) length++;
  return length;
}

/** Writes seven bits to a byte, the highest first, and returns the position after them. */
export function writeVarint(bytes: Uint8Array, at: number, value: number): number {
  const end = at + varintBytes(value);
  bytes[end - 1] = value & 127;
  for (let i = end - 2, rest = value; i >= at; i--) {
    rest = Math.floor(rest / 128);
    bytes[i] = 128 | (rest & 127);
  }
  return end;
}

export class RecordBuilder {
  private readonly header = new ByteBuilder();
  private readonly body = new ByteBuilder();

  addNull(): void {
    this.addSerial(Serial.Null);
  }

  /** The number must be a safe integer. */
  addInteger(value: number): void {
    const { body } = this;
    body.reserve(4);
    if (value === 0 || value === 1) {
      this.addSerial(Serial.Zero + value);
    } else if (value >= -128 && value < 128) {
      body.view.setInt8(body.size++, value);
      this.addSerial(Serial.Int8);
    } else if (value >= -32768 && value < 32768) {
      body.view.setInt16(body.size, value);
      body.size += 2;
      this.addSerial(Serial.Int16);
    } else if (value === (value | 0)) {
      body.view.setInt32(body.size, value);
      body.size += 4;
      this.addSerial(Serial.Int32);
    } else {
      this.addWords(Math.floor(value / 2 ** 32), value | 0);
    }
  }

  /** A number of 64 bits, as its two signed halves. */
  addWords(high: number, low: number): void {
    if (high === low >> 31) {
      this.addInteger(low);
      return;
    }
    const { body } = this;
    body.reserve(8);
    body.view.setInt32(body.size, high);
    body.view.setInt32(body.size + 4, low);
    body.size += 8;
    this.addSerial(Serial.Int64);
  }

  addDouble(value: number): void {
    const { body } = this;
    body.reserve(8);
    body.view.setFloat64(body.size, value);
    body.size += 8;
    this.addSerial(Serial.Double);
  }

  addText(text: string): void {
    const start = this.body.size;
    this.body.text(text);
    this.addSerial(Serial.Text + 2 * (this.body.size - start));
  }

  addUtf8(bytes: Uint8Array, from: number, to: number): void {
    this.body.copy(bytes, from, to);
    this.addSerial(Serial.Text + 2 * (to - from));
  }

  /** The value is the first `prefixBytes` of `prefix`, and then `bytes[from..to)`. */
  addBlob(bytes: Uint8Array, from: number, to: number, prefix = bytes, prefixBytes = 0): void {
    this.body.copy(prefix, 0, prefixBytes);
    this.body.copy(bytes, from, to);
    this.addSerial(Serial.Blob + 2 * (prefixBytes + to - from));
  }

  /** Appends the record to `out`, and starts the next. */
  finishInto(out: ByteBuilder): void {
    const { header, body } = this;
    // The header's size counts the bytes that state it.
    const headerBytes = header.size + varintBytes(header.size + varintBytes(header.size));
    out.size = writeVarint(out.reserve(MAX_VARINT_BYTES), out.size, headerBytes);
    out.copy(header.bytes, 0, header.size);
    out.copy(body.bytes, 0, body.size);
    this.clear();
  }

  clear(): void {
    this.header.size = this.body.size = 0;
  }

  private addSerial(serial: number): void {
    const { header } = this;
    if (serial < 128) header.byte(serial);
    else header.size = writeVarint(header.reserve(MAX_VARINT_BYTES), header.size, serial);
  }
}

/** How much of a record its leaf holds, in pages of `usable` bytes. The rest goes to a chain of overflow pages. */
export function localBytes(length: number, usable: number): number {
  const most = usable - 35;
  if (length <= most) return length;
  const least = Math.floor(((usable - 12) * 32) / 255) - 23;
  const filling = least + ((length - least) % (usable - 4));
  return filling <= most ? filling : least;
}
