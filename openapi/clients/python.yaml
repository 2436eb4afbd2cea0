# Settings of openapi-python-client, for `make clients`.
project_name_override: credit-pricing-client
package_name_override: credit_pricing_client
literal_enums: true
content_type_overrides:
  # JSON Lines is a file to the client, whose payload is read line by line.
  application/x-ndjson: application/octet-stream
