import Decoder from 'kafkajs/src/protocol/decoder.js';
import { API, type Tap } from './proxy.ts';

export interface SeenCommit {
  topic: string;
  partition: number;
  offset: number;
  metadata: string;
}

/** Tells of each commit on its way to the broker. */
export function watchCommits(onCommit: (commit: SeenCommit) => void): Tap {
  return (apiKey, request) => {
    if (apiKey === API.offsetCommit) parse(request).commits.forEach(onCommit);
  };
}

/** Has the broker refuse a commit for each of these error codes, and answers with that code. Takes them off the list. */
export function refuseCommits(codes: number[]): Tap {
  return (apiKey, request) => {
    if (apiKey !== API.offsetCommit || codes.length === 0) return;
    const code = codes.shift()!;
    const { generationAt } = parse(request);
    // With a generation from the future, the broker really stores nothing.
    request.writeInt32BE(1_000_000, generationAt);
    return (answer) => {
      const decoder = new Decoder(answer);
      decoder.forward(12);
      decoder.readArray(() => {
        decoder.readString();
        decoder.readArray(() => {
          answer.writeInt16BE(code, decoder.offset + 4);
          decoder.forward(6);
        });
      });
    };
  };
}

function parse(request: Buffer) {
  const version = request.readInt16BE(6);
  if (version !== 7) throw new Error(`The tests cannot read version ${version} of OffsetCommit`);
  const decoder = new Decoder(request);
  decoder.forward(12);
  const [_clientId, _group] = [decoder.readString(), decoder.readString()];
  const generationAt = decoder.offset;
  const [_generation, _member, _instance] = [decoder.readInt32(), decoder.readString(), decoder.readString()];
  const commits: SeenCommit[][] = decoder.readArray(() => {
    const topic = decoder.readString();
    return decoder.readArray(() => {
      const [partition, offset, _leaderEpoch] = [decoder.readInt32(), Number(decoder.readInt64()), decoder.readInt32()];
      return { topic, partition, offset, metadata: decoder.readString() ?? '' };
    });
  });
  return { generationAt, commits: commits.flat() };
}
