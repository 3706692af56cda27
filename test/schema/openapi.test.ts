import { expect, it } from "vitest";
import { openApiDocument } from "../../scripts/openapi/document.ts";

const operations = Object.values(openApiDocument().paths).flatMap((methods) => Object.values(methods));

it("has an example for every operation's input; scripts/openapi/examples.ts takes what it cannot work out", () => {
  const lacksExample = ({ parameters, requestBody }) => {
    const json = requestBody?.content["application/json"];
    const hasFields = json?.schema.properties !== undefined;
    return (
      (hasFields && !json.example) || parameters.some(({ required, example }) => required && example === undefined)
    );
  };
  expect(operations.filter(lacksExample).map(({ operationId }) => operationId)).toEqual([]);
});

it("has none of the forms that client generators refuse", () => {
  const contents = operations.flatMap(({ requestBody, responses }) =>
    [requestBody ?? [], Object.values(responses)].flat().flatMap(({ content }) => Object.values(content)),
  );
  const inPath = operations.flatMap(({ parameters }) => parameters).filter((parameter) => parameter.in === "path");
  expect(contents.filter(({ schema }) => !schema)).toEqual([]);
  expect(inPath.filter(({ schema }) => "default" in schema)).toEqual([]);
  expect(JSON.stringify(operations)).not.toContain('"items":false');
});
