-- What a customer's statement must not name: the other customers and their channels. People shorten a name to its first
-- word, so that counts too, unless it is very short or is part of this customer's own name.
WITH others AS (
    SELECT channel_id, customer, split_part(trim(customer), ' ', 1) AS first_word, name AS own
    FROM channels CROSS JOIN report.chosen
    WHERE name <> '' AND trim(customer) <> '' AND trim(customer) <> name
)

SELECT customer AS name FROM others
UNION SELECT channel_id AS name FROM others
UNION SELECT first_word AS name FROM others WHERE length(first_word) > 3 AND strpos(lower(own), lower(first_word)) = 0
