/**
 * Groups the vertices that can reach each other (Tarjan). A group comes after every group that it
 * has an edge to. Iterative, so a chain of any length fits.
 */
export function strongComponents<V>(
  vertices: Iterable<V>,
  edgesOf: (vertex: V) => readonly V[],
): V[][] {
  interface Visit {
    readonly vertex: V
    readonly edges: readonly V[]
    readonly index: number
    readonly depth: number
    next: number
    lowest: number
    open: boolean
  }
  const visits = new Map<V, Visit>()
  const open: Visit[] = []
  const path: Visit[] = []
  const components: V[][] = []

  const enter = (vertex: V): void => {
    const index = visits.size
    const edges = edgesOf(vertex)
    const visit = { vertex, edges, index, depth: open.length, next: 0, lowest: index, open: true }
    visits.set(vertex, visit)
    open.push(visit)
    path.push(visit)
  }

  for (const start of vertices) {
    if (!visits.has(start)) enter(start)
    for (let visit = path.at(-1); visit; visit = path.at(-1)) {
      if (visit.next < visit.edges.length) {
        const target = visit.edges[visit.next++]!
        const seen = visits.get(target)
        if (!seen) enter(target)
        else if (seen.open) visit.lowest = Math.min(visit.lowest, seen.index)
        continue
      }
      path.pop()
      const parent = path.at(-1)
      if (parent) parent.lowest = Math.min(parent.lowest, visit.lowest)
      if (visit.lowest === visit.index) {
        const members = open.splice(visit.depth)
        for (const member of members) member.open = false
        components.push(members.map((member) => member.vertex))
      }
    }
  }
  return components
}

/** One shortest circle through each tangle of the graph, as `[a, b, a]`. */
export function cycles<V>(vertices: Iterable<V>, edgesOf: (vertex: V) => readonly V[]): V[][] {
  return strongComponents(vertices, edgesOf).flatMap((members) => {
    const start = members[0]!
    if (members.length === 1) return edgesOf(start).includes(start) ? [[start, start]] : []
    const inside = new Set(members)
    const cameFrom = new Map<V, V>()
    const queue: V[] = [start]
    for (const vertex of queue) {
      for (const target of edgesOf(vertex)) {
        if (!inside.has(target) || cameFrom.has(target)) continue
        cameFrom.set(target, vertex)
        queue.push(target)
      }
    }
    const circle: V[] = [start]
    do circle.push(cameFrom.get(circle.at(-1)!)!)
    while (circle.at(-1) !== start)
    return [circle.reverse()]
  })
}
