// Open and closed time. Windows are [from, to], sorted and disjoint.

/** The place of the first window that ends after a moment. */
export function firstAfter(windows, at) {
  let [low, high] = [0, windows.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (windows[middle][1] <= at) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function windowAt(windows, at) {
  const window = windows[firstAfter(windows, at)];
  return window && window[0] <= at ? window : undefined;
}

export function openStretches(from, to, closed) {
  const stretches = [];
  for (let i = firstAfter(closed, from); from < to; i++) {
    const [since, until] = closed[i] ?? [to, to];
    if (since > from) stretches.push([from, Math.min(since, to)]);
    from = until;
  }
  return stretches;
}

/** When a task's setup and its work really go on. In between, its machine is only held. */
export function phasesOf(task, model) {
  const { breaks } = model.machines[task.row];
  const attended = (phase) =>
    task.status === "waiting" ? task.attendance.filter((it) => it.phase === phase).map((it) => [it.start, it.end]) : [];
  let [setup, work] = [attended("setup"), attended("work")];
  if (!setup.length) setup = openStretches(task.setupStart, task.start, breaks);
  else if (task.toolChange) setup.unshift([task.setupStart, task.setupStart + model.change_time * model.tick]);
  const end = task.load?.end ?? task.end;
  if (!work.length) work = openStretches(task.start, end, breaks);
  return { setup, work: work.length ? work : [[task.start, end]] };
}

export const lengthOf = (windows) => windows.reduce((sum, [from, to]) => sum + to - from, 0);

export function common(ones, others) {
  const both = [];
  for (let i = 0, j = 0; i < ones.length && j < others.length; ones[i][1] < others[j][1] ? i++ : j++) {
    const [from, to] = [Math.max(ones[i][0], others[j][0]), Math.min(ones[i][1], others[j][1])];
    if (from < to) both.push([from, to]);
  }
  return both;
}
