// Finds the route for a request where several projects declare its host and path, by asking which of them is meant.
import type { Settled } from "../../plan/model.ts";
import { pageHost } from "../../system/host_header.ts";
import type { HttpRequest, HttpResponse } from "../message.ts";
import { notInProject, undecided } from "../pages/refusals.ts";
import type { LiveRoute } from "./live_route.ts";
import type { FoundRoute, RouteTable } from "./table.ts";

/** Asks anew for each set of rivals: the copies of a site and the copies of its API may share a host. */
export async function findAmongRivals(
  table: RouteTable,
  request: HttpRequest,
): Promise<FoundRoute | { refusal: HttpResponse }> {
  const { host, headers, client } = request;
  const page = pageHost(headers.get("origin"), headers.get("referer"));
  const answers = new Map<string, Settled | undefined>();
  const passedOver = new Set<LiveRoute>();
  /** A project for whose sake a route in force was passed over. No third one may then answer in its place. */
  let only: string | undefined;

  while (true) {
    const match = table.find(request, passedOver);
    const { project, rivals, standby } = match.live?.route ?? {};
    if (only !== undefined && project === only) return match;
    if (!rivals) return only === undefined ? match : { refusal: notInProject(request, only) };

    const among = [project!, ...rivals].sort();
    if (!answers.has(`${among}`)) answers.set(`${among}`, await client.ask?.({ host, page, rivals: among }));
    const answer = answers.get(`${among}`);
    if (answer?.kind === "refusal") return { refusal: undecided(request, answer.reason) };
    const isMeant = answer?.project === undefined ? !standby : answer.project === project;
    if (isMeant && only === undefined) return match;
    if (!standby) only ??= answer?.project;
    passedOver.add(match.live!);
  }
}
