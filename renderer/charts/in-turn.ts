/** Charts draw one at a time, and input and painting get a turn between any two. Together they would stall the page. */
const waiting = new Map<object, () => void>();
const stillWanted = new Set<() => void>();
let timer: number | undefined;

function next(): void {
  const first = waiting.entries().next().value;
  timer = undefined;
  if (!first) return;
  const [owner, draw] = first;
  waiting.delete(owner);
  try {
    if (stillWanted.delete(draw)) draw();
  } finally {
    timer = window.setTimeout(next, 4);
  }
}

/** An owner that asks again keeps its place in the queue. Returns the function that withdraws the request. */
export function inTurn(owner: object, draw: () => void): () => void {
  waiting.set(owner, draw);
  stillWanted.add(draw);
  timer ??= window.setTimeout(next);
  return () => stillWanted.delete(draw);
}
