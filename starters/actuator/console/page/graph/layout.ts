import type { Bean } from '../../model.ts'

export interface Box {
  readonly bean: Bean
  readonly label: string
  /** So many beans inject it that their lines would hide all others. Its label counts them. */
  readonly isShared: boolean
  /** The ends of its lines. */
  readonly needs: Box[]
  readonly neededBy: Box[]
  x: number
  y: number
  width: number
}

export const BOX_HEIGHT = 26
const ROW = 34
const COLUMN_GAP = 52
const CLUSTER_GAP = 28
const CHARACTER = 7.3
const LONGEST_LABEL = 36
const SWEEPS = 4
const MOST_LINES = 12

/**
 * Places beans in columns, each to the left of what it injects. Beans that have nothing to do with
 * each other are laid out apart, and packed into rows of `width`. Nothing is ever scaled down.
 */
export function layOut(beans: readonly Bean[], marked: ReadonlySet<Bean>, width: number): Box[] {
  const boxes = boxesOf(beans, marked)
  const shared = (cluster: Box[]): number => Number(cluster.some((box) => box.isShared))
  const clusters = clustersOf(boxes).sort((a, b) => shared(b) - shared(a) || b.length - a.length)
  let [left, top, bottom] = [0, 0, 0]
  for (const cluster of clusters) {
    arrange(cluster)
    const wide = Math.max(...cluster.map((box) => box.x + box.width))
    if (left > 0 && left + wide > width) [left, top] = [0, bottom + CLUSTER_GAP / 2]
    for (const box of cluster) {
      box.x += left
      box.y += top
      bottom = Math.max(bottom, box.y + BOX_HEIGHT)
    }
    left += wide + CLUSTER_GAP
  }
  return boxes.sort((a, b) => a.y - b.y || a.x - b.x)
}

function boxesOf(beans: readonly Bean[], marked: ReadonlySet<Bean>): Box[] {
  const byId = new Map<string, Box>()
  for (const bean of beans) {
    const { id } = bean
    const consumers = beans.filter(({ dependencies }) => dependencies.includes(id)).length
    const isShared = consumers > MOST_LINES && !marked.has(bean)
    const name = id.length > LONGEST_LABEL ? `${id.slice(0, LONGEST_LABEL - 1)}…` : id
    const label = isShared ? `${name} ×${consumers}` : name
    const width = Math.ceil(label.length * CHARACTER) + 20
    byId.set(id, { bean, label, isShared, needs: [], neededBy: [], x: 0, y: 0, width })
  }
  for (const box of byId.values()) {
    const dependencies = box.bean.dependencies.flatMap((id) => byId.get(id) ?? [])
    box.needs.push(...dependencies.filter(({ isShared }) => !isShared))
    for (const dependency of box.needs) dependency.neededBy.push(box)
  }
  return [...byId.values()]
}

function clustersOf(boxes: readonly Box[]): Box[][] {
  const unplaced = new Set(boxes)
  const clusters: Box[][] = []
  for (const first of unplaced) {
    const cluster = new Set([first])
    for (const box of cluster) {
      unplaced.delete(box)
      for (const other of [...box.needs, ...box.neededBy]) cluster.add(other)
    }
    clusters.push([...cluster])
  }
  return clusters
}

function arrange(cluster: readonly Box[]): void {
  const columns = columnsOf(cluster)
  let x = 0
  for (const column of columns) {
    const width = Math.max(...column.map((box) => box.width))
    for (const [row, box] of column.entries()) Object.assign(box, { x, width, y: row * ROW })
    x += width + COLUMN_GAP
  }
  const height = Math.max(...columns.map((column) => column.length)) * ROW
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (const column of sweep % 2 === 0 ? columns : columns.toReversed()) settle(column, height)
  }
}

/** The container refuses cycles, so every bean has a longest chain of consumers. */
function columnsOf(cluster: readonly Box[]): Box[][] {
  const depths = new Map<Box, number>()
  const depthOf = (box: Box): number => {
    if (!depths.has(box)) depths.set(box, Math.max(-1, ...box.neededBy.map(depthOf)) + 1)
    return depths.get(box)!
  }
  const columns: Box[][] = []
  for (const box of cluster) {
    // A bean that nobody injects stands next to its nearest dependency, to keep lines short.
    const isTop = box.neededBy.length === 0 && box.needs.length > 0
    const depth = isTop ? Math.min(...box.needs.map(depthOf)) - 1 : depthOf(box)
    ;(columns[depth] ??= []).push(box)
  }
  return columns
}

/** Moves each box towards its neighbours, which untangles the lines, and keeps them a row apart. */
function settle(column: Box[], height: number): void {
  for (const box of column) {
    const neighbours = [...box.needs, ...box.neededBy]
    if (neighbours.length > 0)
      box.y = neighbours.reduce((sum, { y }) => sum + y, 0) / neighbours.length
  }
  column.sort((a, b) => a.y - b.y)
  let free = 0
  for (const [row, box] of column.entries()) {
    box.y = Math.round(Math.min(Math.max(box.y, free), height - (column.length - row) * ROW))
    free = box.y + ROW
  }
}
