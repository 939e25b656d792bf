// Fetches a stretch of the history as asciicast, and lays it out on a player's time line.
import { urlOf } from '../paths';
import { sentence } from '../requests';

// Going back in a replay means drawing it again from its start.
const MOST_CHARACTERS = 4_000_000;
const LONGEST_PAUSE_MS = 2000;

export interface RecordedFrame {
  /** Since the replay's start, with long pauses cut short. */
  readonly offset: number;
  /** Since 1970. */
  readonly time: number;
  readonly text: string;
}

export interface Recording {
  readonly frames: readonly RecordedFrame[];
  readonly isCut: boolean;
}

/** Rejects with words for the user. */
async function fetchStart(path: string): Promise<{ text: string; isCut: boolean }> {
  const response = await fetch(urlOf(`/api${path}`));
  if (!response.ok || !response.body) throw new Error(sentence((await response.json()).error));
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let text = '';
  while (text.length < MOST_CHARACTERS) {
    const { done, value } = await reader.read();
    if (done) return { text, isCut: false };
    text += value;
  }
  await reader.cancel();
  return { text, isCut: true };
}

export async function fetchRecording(path: string): Promise<Recording> {
  const { text, isCut } = await fetchStart(path);
  const [header = '{}', ...lines] = text.split('\n').slice(0, -1);
  const { timestamp = 0 }: { timestamp?: number } = JSON.parse(header);
  const frames: RecordedFrame[] = [];
  for (const line of lines) {
    const [seconds, kind, text]: [number, string, string] = JSON.parse(line);
    if (kind !== 'o') continue;
    const time = (timestamp + seconds) * 1000;
    const last = frames.at(-1);
    const pause = Math.max(0, Math.min(LONGEST_PAUSE_MS, time - (last?.time ?? time)));
    frames.push({ offset: (last?.offset ?? 0) + pause, time, text });
  }
  return { frames, isCut };
}
