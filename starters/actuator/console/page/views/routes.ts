import { badge, code, faint, searchable, table, type Tone, type View } from '../widgets.ts'

const TONES: Readonly<Record<string, Tone>> = {
  GET: 'good',
  POST: 'warn',
  PUT: 'warn',
  PATCH: 'warn',
  DELETE: 'bad',
}

export const routes: View = {
  id: 'routes',
  title: 'Routes',
  needs: 'mappings',
  render: (snapshot) =>
    searchable('Search routes', { endpoints: "The actuator's own" }, (filter) =>
      table(
        ['Method', 'Path', 'Handler', 'Description'],
        snapshot
          .routes!.filter(
            (route) => !route.isEndpoint || filter.isOn('endpoints') || filter.isSearching,
          )
          .filter((route) =>
            filter.matches(route.method, route.path, route.handler, route.description),
          )
          .map(({ method, path, handler, description }) => [
            badge(method, TONES[method]),
            code(path),
            handler,
            faint(description),
          ]),
      ),
    ),
}
